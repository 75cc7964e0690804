"""Refuses to score a policy on worlds that it was given beforehand.

While a policy is made or scored, `sample_world` gives it worlds of its own. This check is for one
that was put together earlier, when nothing could tell its draws from anyone else's.
"""

import io
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

from cdp_gym.agent import Agent
from cdp_gym.evaluation.worlds import world_keys, world_of
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import PolicyError, is_built_in, policies_at_work, policy_name
from cdp_gym.support.arrays import Array, is_tensor

# A run of worlds with so many changes from one to the next is not held by chance.
_TELLING_CHANGES, _MOST_WORLDS = 40, 256

_shown_seeds: set[int] = set()


def note_shown(seed: int) -> None:
    _shown_seeds.add(seed)


def refuse_held_worlds(
    graph: UncertainGraph, player: Any, drawn: Array | None, episodes: int, seed: int
) -> None:
    """`drawn` has the seed's worlds, as keys or as rows. None stands for the keys."""
    chooser = player.act if isinstance(player, Agent) else player
    if seed not in _shown_seeds or policies_at_work() or is_built_in(chooser):
        return
    run = _telling_run(graph, world_keys(seed, episodes) if drawn is None else drawn)
    if run and run in _rows_held_by(chooser, graph.num_edges):
        raise PolicyError(
            f"policy {policy_name(player)!r} holds the very worlds that seed {seed} would score it "
            "on, so its score would be false; score it with another seed, or let it draw its "
            "worlds while it plays, with sample_world or the environment's fork"
        )


def _telling_run(graph: UncertainGraph, drawn: Array) -> bytes:
    """The first few worlds, or nothing if they are too much alike to be recognised."""
    rows, changes = [world_of(graph, drawn[0])], 0
    for each in drawn[1:_MOST_WORLDS]:
        rows.append(world_of(graph, each))
        changes += int((rows[-1] != rows[-2]).sum())
        if changes >= _TELLING_CHANGES:
            return np.array(rows, bool).tobytes()
    return b""


def _rows_held_by(chooser: object, edges: int) -> bytes:
    """Pickling finds the arrays in attributes and closures. None of them is written out."""
    rows = []

    class Finder(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            if not (isinstance(part, np.ndarray | UncertainGraph) or is_tensor(part)):
                return None
            if getattr(part, "shape", ())[-1:] == (edges,):
                rows.append(np.asarray(part == 1).tobytes())
            return "left out"

    with suppress(Exception):  # pickling can raise anything, and what it found by then counts
        Finder(io.BytesIO()).dump(chooser)
    return b"".join(rows)
