"""Optional dependencies, and the one line that a missing one gives."""

from importlib.util import find_spec

_MODULES = {
    "agents": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"),
    "plot": ("matplotlib",),
    "data": ("pooch", "topohub"),
    "pyg": ("torch", "torch_geometric"),
    "ray": ("ray",),
}


class MissingExtraError(ImportError):
    """A feature needs an extra that is not installed."""


def has_extra(extra: str) -> bool:
    """Whether the extra is installed, without importing it."""
    return all(find_spec(module) is not None for module in _MODULES[extra])


def require_extra(extra: str, feature: str) -> None:
    """Raise `MissingExtraError`, naming the install command, unless the extra is installed."""
    if not has_extra(extra):
        raise MissingExtraError(
            f'{feature} needs the {extra} extra: run pip install ".[{extra}]" in a cdp-gym clone'
        )
