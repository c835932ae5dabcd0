"""Check the files that .ci/macos has built, in the folder named for their architecture.

A module is linked with its undefined symbols left for Python to supply, which would hide a missing
function of the system. So each such symbol must be Python's.
"""

import re
import struct
import sys
from pathlib import Path

MAGIC, SYMBOL_TABLE, LOOKED_UP_AT_RUN_TIME = 0xFEEDFACF, 2, 0xFE
PROCESSORS = {"arm64": 0x0100000C, "x86_64": 0x01000007}


def unresolved_symbols(image: bytes, processor: int) -> set[str]:
    magic, cpu, _, _, commands = struct.unpack_from("<5I", image)
    assert (magic, cpu) == (MAGIC, processor)
    at, found = 32, set()
    for _ in range(commands):
        kind, size, table, count, names = struct.unpack_from("<5I", image + bytes(20), at)
        if kind == SYMBOL_TABLE:
            entries = struct.iter_unpack("<IBBHQ", image[table : table + 16 * count])
            for name, flags, _, description, _ in entries:
                if flags == 1 and description >> 8 == LOOKED_UP_AT_RUN_TIME:
                    found.add(image[names + name : image.index(0, names + name)].decode())
        at += size
    return found


def main(folder: Path) -> None:
    modules, libraries = sorted(folder.rglob("*.so")), sorted(folder.rglob("*.dylib"))
    assert len(modules) == len(list(Path("cgcore_c").rglob("*.pyx"))) and len(libraries) == 2
    for path in modules + libraries:
        symbols = unresolved_symbols(path.read_bytes(), PROCESSORS[folder.name])
        allowed = r"__?Py\w+" if path in modules else r"__gfortran_\w+"
        assert symbols or path in libraries, path
        assert all(re.fullmatch(allowed, symbol) for symbol in symbols), (path, symbols)
    print(f"{folder}: {len(modules)} modules and {len(libraries)} libraries link.")


main(Path(sys.argv[1]))
