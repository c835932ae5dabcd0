"""Keeping Ctrl-C what it is, in code whose cleanup fails once it has been interrupted."""

import contextlib
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def unmasked() -> Iterator[None]:
    """If the block raises an error while it handles an interrupt or an exit, raise that instead.

    zipfile, for one, raises ValueError on closing an archive with a member that is half written.
    """
    handled_outside = sys.exc_info()[1]
    try:
        yield
    except Exception as error:
        earlier = error.__context__
        while isinstance(earlier, Exception) and earlier is not handled_outside:
            earlier = earlier.__context__
        if earlier is None or earlier is handled_outside:
            raise
        raise earlier from None
