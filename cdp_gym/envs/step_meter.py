"""Counts the steps of all this process's environments, forks and copies too, against a budget."""

from collections.abc import Iterator
from contextlib import contextmanager

from cdp_gym.support.locks import Lock


class BudgetError(ValueError):
    """A step was asked for that the budget has no room for. It was not taken."""


class StepMeter:
    """Without a budget it only counts."""

    def __init__(self, budget: int | None = None) -> None:
        self.budget, self.steps, self._lock = budget, 0, Lock()

    def add(self, steps: int) -> None:
        with self._lock:
            if self.budget is not None and self.steps + steps > self.budget:
                raise BudgetError(
                    f"{steps:,} more after {self.steps:,} steps would exceed the budget of "
                    f"{self.budget:,}; every step counts, those of replays and forks too"
                )
            self.steps += steps


# The last one counts. It is a list so that a step can check for none at almost no cost.
METERS: list[StepMeter] = []


@contextmanager
def counting(meter: StepMeter) -> Iterator[None]:
    METERS.append(meter)
    try:
        yield
    finally:
        METERS.remove(meter)
