"""All that the C code needs from the operating system, the C library and the processor."""
