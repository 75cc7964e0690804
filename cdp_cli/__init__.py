"""The `cdp-gym` command, and `benchmark` as another name for `cdp_baselines.benchmark`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdp_baselines import benchmark

__all__ = ["benchmark"]


def __getattr__(name: str) -> Any:
    """Imports late, so that `cdp-gym --help` does not wait for numba."""
    if name != "benchmark":
        raise AttributeError(f"module 'cdp_cli' has no attribute {name!r}")
    from cdp_baselines import benchmark

    return benchmark
