"""The passes for any processor."""

include "build.pxi"
