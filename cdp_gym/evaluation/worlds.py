"""The worlds that the evaluators play.

A world of independent edges is a *key*, from which each answer is worked out when it is needed. Any
other is a row of answers. So some worlds are either a vector of keys or a matrix.
"""

import numpy as np
from gymnasium.vector import VectorEnv

from cdp_gym.agent import Agent
from cdp_gym.envs.base import base_env, worlds_of
from cdp_gym.envs.vector import episodes_of, native_env
from cdp_gym.envs.worlds import Sampler, Worlds, as_worlds, sampled_world
from cdp_gym.graph import UncertainGraph, flat
from cdp_gym.history import overlap_note
from cdp_gym.kernels.episode import draw_world
from cdp_gym.policy import Policy, policies_at_work
from cdp_gym.state import UNTESTED
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count

_IMAGINED = 0x1A61


def world_keys(seed: int, episodes: int) -> Array:
    """One key a world. More episodes extend the same sequence."""
    sequence = np.random.SeedSequence(check_count("seed", seed, least=0))
    return sequence.generate_state(episodes, np.uint64)


def scoring_keys(seed: int, episodes: int) -> Array:
    """The keys of a seed's worlds. A policy that asks gets others than it is scored on."""
    if not (depth := policies_at_work()):
        return world_keys(seed, episodes)
    key = _IMAGINED, depth
    sequence = np.random.SeedSequence(check_count("seed", seed, least=0), spawn_key=key)
    return sequence.generate_state(episodes, np.uint64)


def own_worlds(player: object) -> Array | Sampler | None:
    """The worlds of an agent's environment, if it was given any."""
    if not isinstance(player, Agent):
        return None
    if isinstance(player.env, VectorEnv):
        return episodes_of(native_env(player.env, "Agent")).worlds
    return worlds_of(base_env(player.env, "Agent"))


def list_worlds(graph: UncertainGraph, worlds: Worlds | None, episodes: int, seed: int) -> Array:
    """Every world of a finite set, or else so many drawn ones."""
    keys = scoring_keys(seed, check_count("episodes", episodes))
    if worlds is None:
        return keys
    source = as_worlds(worlds, graph)
    if not callable(source):
        return source
    return np.array([sampled_world(source, key, graph) for key in keys])


def world_of(graph: UncertainGraph, key_or_row: Array) -> Array:
    if np.ndim(key_or_row):
        return key_or_row
    world = np.empty(graph.num_edges, np.int8)
    draw_world(key_or_row, flat(graph).p[: len(world)], world)
    return world


def require_agreement(worlds: Array, start: Array) -> None:
    """A start's answers say something about the other edges, so they cannot overrule a world."""
    known = np.flatnonzero(start != UNTESTED)
    if worlds.ndim == 2 and (differ := worlds[:, known] != start[known]).any():
        row, place = divmod(int(differ.argmax()), len(known))
        raise ValueError(
            f"world {row} contradicts the start on edge {known[place]}; give only worlds that "
            "agree with it"
        )


def history_note(graph: UncertainGraph, player: object, worlds: Array) -> str:
    """Says so if the worlds are those that the policy, or else the graph, has as its history."""
    own = player.graph.history if isinstance(player, Policy) else None
    return overlap_note(graph.history if own is None else own, worlds if worlds.ndim == 2 else None)
