"""Small tools that know nothing of minimisation."""
