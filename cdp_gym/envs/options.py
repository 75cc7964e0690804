"""Checks of the arguments that the single and the vector environments share."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.state import UNTESTED, check_state, refuse_contradictions, tests_made, verdict
from cdp_gym.support.arrays import Array

RENDER_MODES = ["ansi", "rgb_array", "human"]
RESET_OPTIONS = ("graph", "state", "world")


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


def check_world_of(graph: UncertainGraph, world: Any) -> None:
    refuse_contradictions(graph, check_world(world, (graph.num_edges,)), "the world")


def warn_of_unknown(options: Mapping[str, Any], *more_known: str) -> None:
    """An error would break wrappers that pass their own options on."""
    known = (*RESET_OPTIONS, *more_known)
    if unknown := [repr(name) for name in options if name not in known]:
        warnings.warn(
            f"reset ignores the unknown option {', '.join(unknown)}; its options are "
            f"{', '.join(known)}",
            stacklevel=3,
        )


def check_start(
    state: Any, graph: UncertainGraph | None, slots: int, max_tests: int, world: Any = None
) -> Array:
    """The state that an episode is to start from, without any padding."""
    if graph is None:
        raise ValueError("a state belongs to one graph, so give reset the option 'graph' too")
    given = np.asarray(state)
    if given.shape == (slots,) and not given[graph.num_edges :].any():
        given = given[: graph.num_edges]
    start = check_state(graph, given)
    known = np.flatnonzero(start != UNTESTED)
    if verdict(graph, start) is not None:
        raise ValueError("the state is already decided, so no episode can start from it")
    if (tests := tests_made(graph, start)) >= max_tests:
        raise ValueError(f"the state has {tests} answers, which uses up max_tests={max_tests}")
    if world is not None:
        differs = check_world(world, start.shape, (slots,))[known] != start[known]
        if differs.any():
            raise ValueError(f"the world contradicts the state on edge {known[differs.argmax()]}")
    return start


def is_one_for_each_copy(given: Any) -> bool:
    """Whether it has a world or a state, or None, for each copy, and is not itself one."""
    listed = isinstance(given, list | tuple) or np.ndim(given) > 0
    return listed and any(each is None or np.ndim(each) > 0 for each in given)


def bad_action(action: object, edges: int) -> ValueError:
    return ValueError(f"an action is an edge index from 0 to {edges - 1}, not {action!r}")
