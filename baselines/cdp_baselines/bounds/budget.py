"""What a sampled bound may spend: some seconds, or some worlds."""

import time

from cdp_gym.support.checks import check_count, check_positive

# A kernel cannot be interrupted, so it is called for about this many edges of worlds at a time.
BURST_EDGES = 30_000


def check_budget(
    time_limit: float | None, samples: int | None, default_seconds: float
) -> tuple[float | None, int | None]:
    """The two arguments, of which exactly one is then None."""
    if samples is None:
        seconds = default_seconds if time_limit is None else time_limit
        return check_positive("time_limit", seconds), None
    if time_limit is not None:
        raise ValueError("give time_limit or samples, not both")
    return None, check_count("samples", samples)


class Budget:
    """Counts in shares of the whole. With a number of worlds, it never reads the clock."""

    def __init__(self, seconds: float | None, worlds: int | None) -> None:
        self._seconds, self._worlds = seconds, worlds
        self._started, self.spent = time.monotonic(), 0

    def used(self) -> float:
        if self._worlds is not None:
            return self.spent / self._worlds
        return (time.monotonic() - self._started) / (self._seconds or 0.0)

    def mark(self) -> tuple[int, float]:
        return self.spent, self.used()

    def worlds_since(self, mark: tuple[int, float]) -> float:
        """How many worlds the whole budget would buy, at the pace that has held since `mark`."""
        return (self.spent - mark[0]) / max(1e-12, self.used() - mark[1])

    def burst(self, edges: int, until: float) -> int:
        """How many worlds to price before looking again, or 0 once the share `until` is used."""
        if self.used() >= until:
            return 0
        most = max(1, BURST_EDGES // edges)
        if self._worlds is None:
            return most
        return min(most, max(1, round(until * self._worlds) - self.spent))
