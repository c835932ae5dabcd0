"""The passes for AVX2. Importing this module needs a processor that has it."""

include "build.pxi"
