"""What the history model sees: the edges of some promising paths, and what the past says."""

from typing import Any, NamedTuple

import numpy as np

from cdp_baselines.history.forecast import Forecast
from cdp_baselines.history.planner import Planner
from cdp_gym.state import ABSENT, initial_state, tests_made
from cdp_gym.support.arrays import Array

FEATURE_NAMES = (
    "planned", "on_likely_path", "on_cheap_path", "on_broad_likely_path", "on_broad_cheap_path",
    "on_likest_days_paths", "log_cost", "past_chance", "chance", "rarity", "broad_chance",
    "broad_rarity", "chance_on_like_days", "on_best_path", "vote", "sharp_vote", "risky_vote",
    "risky_sharp_vote", "weakest_link", "best_with", "best_without", "information",
    "covariance_with_paths", "covariance_with_edges", "fails_with_best_path", "on_cheapest_path",
    "detour", "best_path_chance", "best_path_cost", "some_path_chance", "cut_chance",
    "broad_cut_chance", "tests", "absences", "like_days", "evidence",
)  # fmt: skip
FEATURES, PLANNED = len(FEATURE_NAMES), FEATURE_NAMES.index("planned")
MOST_CANDIDATES = 64
# Once a cut is this likely, the planner finishes the proof alone.
SURE_CUT = 0.9
_BROAD_REDRAWN = 0.7
_COST_WEIGHTS = (0.1, 0.8)
_DETOURS = _LIKEST_DAYS = 3
_MOST_DAYS = 192


class Candidates(NamedTuple):
    """The edges to choose among, by index, and a row of features for each if there are several."""

    edges: Array
    features: Array


def horizon(planner: Planner) -> int:
    """The tests after which the planner takes over. Few paths need more, but many cuts do."""
    start = initial_state(planner.graph)
    return 16 + 2 * len(planner.path(start, np.ones(len(start))))


def candidates(planner: Planner, state: Array) -> Candidates:
    close, given = planner.forecast(state), planner.constants
    planned = planner.edge(state, close)
    if close.cut_chance > SURE_CUT:
        return Candidates(np.array([planned]), np.zeros((1, FEATURES), np.float32))
    broad = planner.past.forecast(state, _BROAD_REDRAWN, given.ridge, given.doubt)
    paths = _paths(planner, state, close, broad)
    edges = np.unique(np.concatenate([[planned], *paths]))
    on_path = np.zeros((len(paths), len(edges)))
    for row, path in zip(on_path, paths, strict=True):
        row[np.searchsorted(edges, path)] = 1
    q, cost = close.chances[edges], planner.relative_cost[edges]
    columns = _against_paths(planner, close, edges, on_path) | {
        "planned": edges == planned,
        "on_likely_path": on_path[0],
        "on_cheap_path": on_path[1],
        "on_broad_likely_path": on_path[2],
        "on_broad_cheap_path": on_path[3],
        "on_likest_days_paths": on_path[-_LIKEST_DAYS:].mean(axis=0),
        "log_cost": np.log(cost),
        "past_chance": planner.past.chances[edges],
        "chance": q,
        "rarity": _rarity(q),
        "broad_chance": broad.chances[edges],
        "broad_rarity": _rarity(broad.chances[edges]),
        "cut_chance": close.cut_chance,
        "broad_cut_chance": broad.cut_chance,
        "tests": np.log1p(tests_made(planner.graph, state)) / 3,
        "absences": np.log1p(np.count_nonzero(state == ABSENT)) / 2,
        "like_days": -np.log(close.weights @ close.weights) / 5,
        "evidence": np.tanh(close.evidence / 5),
    }
    features = np.empty((len(edges), FEATURES), np.float32)
    for column, name in zip(features.T, FEATURE_NAMES, strict=True):
        column[:] = columns[name]
    if len(edges) > MOST_CANDIDATES:
        promise = np.where(edges == planned, np.inf, on_path.sum(axis=0) * (1 - q) / cost)
        kept = np.sort(np.argsort(-promise, kind="stable")[:MOST_CANDIDATES])
        edges, features = edges[kept], features[kept]
    return Candidates(edges, features)


def _rarity(chances: Array) -> Array:
    """Tells apart the edges that seldom fail."""
    return -np.log(1.002 - chances) / 3


def _paths(planner: Planner, state: Array, close: Forecast, broad: Forecast) -> list[Array]:
    """The best under each forecast and weight of cost, detours, and those of the likest days."""
    cost, surprise = planner.relative_cost, -np.log(close.chances)
    paths = [
        planner.path(state, weight * cost + each)
        for each in (surprise, -np.log(broad.chances))
        for weight in _COST_WEIGHTS
    ]
    price = planner.constants.cost_weight * cost
    length, path = price + surprise, paths[1]
    for _ in range(_DETOURS):
        length[path] += 1.1 - close.chances[path]
        paths.append(path := planner.path(state, length))
    likest = close.days[np.argsort(-close.weights, kind="stable")[:_LIKEST_DAYS]]
    for day in np.resize(likest, _LIKEST_DAYS):
        paths.append(
            planner.path(state, price + 0.3 * surprise + 10 - 10 * planner.past.on_day(day))
        )
    return paths


def _against_paths(
    planner: Planner, forecast: Forecast, edges: Array, on_path: Array
) -> dict[str, Any]:
    """Features that rest on whole paths, which hold or fail together on each past day."""
    on_path = on_path[list({row.tobytes(): at for at, row in enumerate(on_path)}.values())]
    chosen = np.argsort(-forecast.weights, kind="stable")
    if len(chosen) > _MOST_DAYS:  # a stratified sample, in which a heavy day comes up repeatedly
        marks = (np.arange(_MOST_DAYS) + 0.5) / _MOST_DAYS
        chosen = chosen[np.searchsorted(forecast.weights[chosen].cumsum(), marks)]
        weights = np.full(_MOST_DAYS, 1 / _MOST_DAYS)
    else:
        weights = forecast.weights[chosen]
    then = planner.past.of_edges(edges, forecast.days[chosen]).astype(float)
    q, cost = forecast.chances[edges], planner.relative_cost[edges]
    held = np.maximum(0, 1 - on_path @ (1 - then))
    length, joint, up = on_path @ cost, held @ weights, then @ weights
    bonus = np.exp(-planner.constants.cost_weight * (length - length.min()))
    worth = (0.8 * joint + 0.2 * np.exp(on_path @ np.log(q))) * bonus + 1e-12
    best, share = int(worth.argmax()), worth / worth.max()
    votes = [power / power.sum() for power in (share, share**4)]
    weakest = np.zeros_like(on_path)
    weakest[np.arange(len(on_path)), ((1.001 - q) / cost * on_path).argmax(axis=1)] = 1
    both = (held * weights) @ then.T
    covariance, variance = both - np.outer(joint, up), up * (1 - up) + 0.01
    best_after = sum((part * bonus[:, None]).max(axis=0) for part in (both, joint[:, None] - both))
    cheapest = (held > 0.5) & (
        length[:, None] == np.where(held > 0.5, length[:, None], np.inf).min(0)
    )
    among = ((then * weights) @ then.T - np.outer(up, up)) ** 2 / variance
    least_length = np.where(on_path, length[:, None], 1e9).min(axis=0)
    return {
        "chance_on_like_days": up,
        "on_best_path": on_path[best],
        "vote": votes[0] @ on_path,
        "sharp_vote": votes[1] @ on_path,
        "risky_vote": votes[0] @ on_path * np.sqrt(1 - q),
        "risky_sharp_vote": votes[1] @ on_path * np.sqrt(1 - q),
        "weakest_link": votes[0] @ weakest,
        "best_with": (share[:, None] * on_path).max(axis=0),
        "best_without": (share[:, None] * (1 - on_path)).max(axis=0),
        "information": np.log((best_after + 0.01) / ((joint * bonus).max() + 0.01)) * 3,
        "covariance_with_paths": np.sqrt(votes[0] @ covariance**2 / variance) * 2,
        "covariance_with_edges": np.log1p((votes[0] @ on_path) @ among * 4),
        "fails_with_best_path": (1 - up - joint[best] + both[best]) / (1.02 - joint[best]),
        "on_cheapest_path": np.minimum(on_path.T @ cheapest, 1) @ weights,
        "detour": np.tanh((least_length - length[best]) / 3),
        "best_path_chance": joint[best],
        "best_path_cost": np.log1p(length[best]) / 2,
        "some_path_chance": held.max(axis=0) @ weights,
    }
