"""Where the defaults for PyTorch and JAX differ from those of `cgcore.minimize`."""

from collections.abc import Mapping
from typing import Any

from cgcore._options.full_memory import with_full_memory

# Up to here, full memory reaches a network's loss sooner in seconds; see docs/full-memory.md.
FULL_MEMORY_LIMIT = 4000


def with_defaults(options: Mapping[str, Any], n: int) -> dict[str, Any]:
    """Add full memory for a small model, unless the caller has chosen a method or a metric."""
    method = options.get("method")
    has_metric = any(options.get(name) is not None for name in ("metric", "hess_sparsity"))
    if has_metric or (method is not None and str(method).lower() != "auto"):
        return dict(options)
    return with_full_memory(options, n, FULL_MEMORY_LIMIT)
