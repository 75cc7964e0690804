"""What a history says of each edge by itself, weighed against the graph's own p."""

import numpy as np

from cdp_gym.history import count_records
from cdp_gym.support.arrays import Array

# How many days of records the graph's p may be worth. The last stands for "p is right".
_STRENGTHS = np.array([0.25, 1, 4, 16, 64, 256, 1024, 1e7])
_PRIOR = np.array([1, 1, 1, 1, 1, 1, 1, 7]) / 14
# Edges that fail together repeat one another's evidence, so it counts as that of this many at most.
# Against a p of the user's own it counts as one edge a day, as a few storms can fall alike.
_MOST_WITNESSES = 40
# An edge that p calls certain must not be beyond what records can change.
LEAST_CHANCE = 0.002
_CLEARLY = np.log(20)


class Marginals:
    """Each edge's true chance is taken to be drawn from a beta distribution around its p.

    How tightly is learned from how well p foretold the records of all edges (empirical Bayes).
    Only those `in_doubt` count, as known links would drown them.
    Attributes:
        p_is_own: whether the graph's p tells edges apart, and was not worked out from these days.
        p_stands: whether the records speak for p, or leave nothing to correct in it.
        is_flat: whether they look like tosses of one coin, and so say nothing of any one edge.
    """

    def __init__(self, p: Array, days: Array, in_doubt: Array | slice = slice(None)) -> None:
        from scipy.special import logsumexp, softmax

        present, recorded = count_records(days[:, in_doubt])
        rate = (present.sum() + 1) / (recorded.sum() + 2)
        pooled, derived = np.full(len(p), rate), _is_smoothed(p[in_doubt], present, recorded)
        # Such a p would show cross-validation the days that it holds out.
        self._centre = np.clip(pooled if derived else p, LEAST_CHANCE, 1 - LEAST_CHANCE)
        self.p_is_own = len(np.unique(p[in_doubt])) > 1 and not derived
        witnesses = min(_MOST_WITNESSES, len(days) if self.p_is_own else np.inf)
        tempering = max(1, np.count_nonzero(recorded) / witnesses)
        evidence, plain = (
            _evidence(each[in_doubt], present, recorded) / tempering
            for each in (self._centre, pooled)
        )
        self._weights = softmax(evidence + np.log(_PRIOR))
        confirmed = self._weights[-1] > 1.01 * _PRIOR[-1]
        unmoved = np.abs(self.chances(days) - self._centre)[in_doubt].max(initial=0) < 0.01
        self.p_stands = bool(derived or confirmed or unmoved)
        rivals = logsumexp([*evidence, *plain]) - np.log(2 * len(plain))
        self.is_flat = bool(
            0.05 < rate < 0.95 and rivals < plain[-1] + _CLEARLY and evidence[-1] < plain[-1]
        )

    def chances(self, days: Array) -> Array:
        """The posterior mean of each edge's chance, given these days or some of them."""
        present, recorded = count_records(days)
        strengths = _STRENGTHS[:, None]
        means = self._weights @ ((present + strengths * self._centre) / (recorded + strengths))
        return np.clip(means, LEAST_CHANCE, 1 - LEAST_CHANCE)


def _evidence(centre: Array, present: Array, recorded: Array) -> Array:
    """The log-probability of the records under each strength."""
    from scipy.special import betaln

    seen = recorded > 0
    up, down = np.outer(_STRENGTHS, centre[seen]), np.outer(_STRENGTHS, 1 - centre[seen])
    after = betaln(up + present[seen], down + (recorded - present)[seen])
    return (after - betaln(up, down)).sum(axis=1)


def _is_smoothed(p: Array, present: Array, recorded: Array) -> bool:
    """Whether p is `(present + a) / (recorded + b)` for some a and b, as `estimate_p` gives."""
    if len(np.unique(p)) < 3:
        return False
    terms, wanted = np.column_stack([np.ones(len(p)), -p]), p * recorded - present
    error = terms @ np.linalg.lstsq(terms, wanted, rcond=None)[0] - wanted
    return bool(recorded.any() and np.abs(error).max() < 1e-6 * recorded.max())
