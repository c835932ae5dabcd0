"""The passes for AVX-512. Importing this module needs a processor that has it."""

include "build.pxi"
