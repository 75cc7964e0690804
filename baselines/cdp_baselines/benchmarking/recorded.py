"""Gives a benchmark's graphs their histories, and finds the worlds that each is played on."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdp_baselines.benchmarking.cases import Case
from cdp_baselines.benchmarking.reports.rows import INDEPENDENT, RECORDED, SAMPLER
from cdp_gym import load_history
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.worlds import list_worlds, own_worlds
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike


def with_history(case: Case, history: ArrayLike | PathLike | None) -> Case:
    if history is None:
        return case
    graph = case.instance.graph
    past = load_history(history, graph) if isinstance(history, str | os.PathLike) else history
    return case._replace(instance=replace(case.instance, graph=graph.with_history(past)))


def agents_worlds(entrants: Iterable[object]) -> Worlds | None:
    """The worlds that the agents' environments were given, which must then be the same."""
    found = [worlds for worlds in map(own_worlds, entrants) if worlds is not None]
    if any(each is not found[0] and not np.array_equal(each, found[0]) for each in found):  # type: ignore[arg-type]
        raise ValueError("the agents' environments have different worlds; choose with worlds=")
    return found[0] if found else None


def worlds_for(
    case: Case, worlds: Worlds | None, episodes: int, seed: int
) -> tuple[Array | None, str]:
    """The worlds as rows, unless the edges are independent, and the word for their source."""
    worlds = case.test_worlds if worlds is None else worlds
    if worlds is None:
        return None, INDEPENDENT
    rows = list_worlds(case.instance.graph, worlds, episodes, seed)
    return rows, SAMPLER if callable(worlds) else RECORDED


def describe(given: Any) -> str | None:
    """A history or some worlds, in a few words for a report's settings."""
    if given is None or isinstance(given, str | os.PathLike):
        return None if given is None else os.fspath(given)
    return "a sampler" if callable(given) else f"an array of {np.shape(given)[0]} days"
