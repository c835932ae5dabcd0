from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore_c.drivers.workspace import Workspace

def live_arrays(workspace: Workspace) -> dict[str, NDArray[np.float64]]: ...
def get_state(workspace: Workspace) -> dict[str, Any]: ...
def set_state(workspace: Workspace, state: dict[str, Any]) -> None: ...
