"""The metric of variables that fill a grid."""
