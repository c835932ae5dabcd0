from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from cgcore_c.drivers.workspace import Workspace

def capture(workspace: Workspace) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]: ...
def restore(
    workspace: Workspace, state: dict[str, Any], fill: Callable[[str, NDArray[Any]], None]
) -> None: ...
def blank_state() -> dict[str, Any]: ...
