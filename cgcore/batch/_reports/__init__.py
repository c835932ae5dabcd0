"""Result files, printed tables and performance profiles."""
