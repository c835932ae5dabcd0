"""``python -m cgcore`` is the ``cgcore`` command."""

import sys

from cgcore._cli import main

if __name__ == "__main__":
    sys.exit(main())
