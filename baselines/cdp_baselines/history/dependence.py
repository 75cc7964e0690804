"""Whether a history shows that edges fail together, and what that implies for its gaps."""

import numpy as np

from cdp_gym.history import count_records
from cdp_gym.state import ABSENT, PRESENT, UNTESTED
from cdp_gym.support.arrays import Array

_SHUFFLES, _DEVIATIONS = 20, 4.0
_MOST_DAYS, _MOST_EDGES = 512, 1024
# How far two days may differ and still count as alike, when one fills the gaps of the other.
_REDRAWN = 0.3
# The weight of an edge's own chance against that of the likest day, which is at most 1.
_DOUBT = 0.01


def fail_together(days: Array, rng: np.random.Generator) -> bool:
    """A permutation test: are the edges' covariances larger than with each edge's days shuffled?"""
    days = days[-_MOST_DAYS:]
    present, recorded = count_records(days)
    varying = np.flatnonzero((present > 0) & (present < recorded))
    if len(varying) < 2:
        return False
    chosen = varying[np.lexsort((rng.random(len(varying)), -recorded[varying]))][:_MOST_EDGES]
    edges, rows = np.nonzero(days[:, chosen].T != UNTESTED)
    residuals = days[rows, chosen[edges]] - (present / np.maximum(recorded, 1))[chosen[edges]]
    matrix = np.zeros((len(days), len(chosen)))

    def squared_covariances(values: Array) -> float:
        matrix[rows, edges] = values
        product = matrix @ matrix.T if len(days) < len(chosen) else matrix.T @ matrix
        return float((product**2).sum())

    shuffled = [
        squared_covariances(residuals[np.argsort(edges + rng.random(len(edges)))])
        for _ in range(_SHUFFLES)
    ]
    usual = np.mean(shuffled) * (1 + 1e-9) + _DEVIATIONS * np.std(shuffled)
    return bool(squared_covariances(residuals) > usual)


def fill_gaps(days: Array, chances: Array) -> Array:
    """For each day and edge, the chance that it was present: its record, or the likest days'."""
    if not (days == UNTESTED).any():
        return days.astype(np.float32)
    up, down = ((days == answer).astype(np.float32) for answer in (PRESENT, ABSENT))
    # The logarithm of how much better one day foretells another's records than chance does.
    likeness = np.log(_REDRAWN) * (up @ down.T)
    likeness += likeness.T.copy()
    for marks, chance in ((up, chances), (down, 1 - chances)):
        likeness += marks * np.log(_REDRAWN + (1 - _REDRAWN) / chance).astype(np.float32) @ marks.T
    np.fill_diagonal(likeness, -np.inf)
    # By rank, since many shared records would give all the weight to one day, with gaps of its own.
    rank = 1 + np.argsort(np.argsort(-likeness, axis=1, kind="stable"), axis=1)
    weights = (-np.expm1(-np.maximum(likeness, 0)) / rank**2).astype(np.float32)
    guesses = (weights @ up + _DOUBT * chances) / (weights @ (up + down) + _DOUBT)
    return np.where(days == UNTESTED, guesses, up).astype(np.float32)
