from cgcore_c.problems.entry import Entry

ANDREI35: tuple[Entry, ...]
ANDREI_REST: tuple[Entry, ...]
MGH: tuple[Entry, ...]
SUN_LIU: tuple[Entry, ...]
MINPACK2: tuple[Entry, ...]
MINPACK2_BOUNDED: tuple[Entry, ...]
