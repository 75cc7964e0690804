"""Checks of the arguments that the single and the vector environments share."""

from typing import Any

import numpy as np

from cdp_gym.support.arrays import Array

RENDER_MODES = ["ansi", "rgb_array", "human"]


def check_mask(mask: str) -> bool:
    """Whether the action mask hides the edges that can no longer matter."""
    if mask not in ("untested", "relevant"):
        raise ValueError(f"mask must be 'untested' or 'relevant', not {mask!r}")
    return mask == "relevant"


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise ValueError(f"render_mode must be one of {', '.join(RENDER_MODES)}, not {mode!r}")
    return mode


def check_world(world: Any, *shapes: tuple[int, ...]) -> Array:
    given = np.asarray(world)
    if given.shape not in shapes:
        raise ValueError(f"the world must have shape {shapes[0]}, not {given.shape}")
    if not np.isin(given, (0, 1)).all():
        raise ValueError("the world must hold only True (present) and False (absent)")
    return given.astype(np.int8)


def is_list_of_worlds(given: Any) -> bool:
    """Whether it has a world, or None, for each copy, rather than an answer for each edge."""
    listed = isinstance(given, list | tuple) or np.ndim(given) > 0
    return listed and any(each is None or np.ndim(each) > 0 for each in given)


def bad_action(action: object, edges: int) -> ValueError:
    return ValueError(f"an action is an edge index from 0 to {edges - 1}, not {action!r}")
