"""Windows. The same names in `posix` say what each is for."""
