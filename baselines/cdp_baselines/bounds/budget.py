"""What a sampled bound may spend: some seconds, or some worlds."""

import time

# A kernel cannot be interrupted, so it is called for about this many edges of worlds at a time.
_BURST_EDGES = 100_000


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
        most = max(1, _BURST_EDGES // edges)
        if self._worlds is None:
            return most
        return min(most, max(1, round(until * self._worlds) - self.spent))
