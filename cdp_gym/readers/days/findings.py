"""What the events of a probe's journal add up to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import shown_link
from cdp_gym.state import UNTESTED

# Version 1 has the first three events. The others have names of their own, so that a release that
# does not know them refuses the journal.
JOURNAL_FORMAT, JOURNAL_VERSION = "cdp-gym-journal", 2
TEST, KNOWN, UNDO, CORRECT, RETRACT, SKIP, SENT = _KINDS = (
    "test", "known", "undo", "correct", "retract", "skip", "sent",
)  # fmt: skip
WITH_AN_ANSWER = TEST, KNOWN, CORRECT


class Event(NamedTuple):
    kind: str
    edge: int
    present: bool | None = None


class Findings:
    """One day's field work so far.

    Attributes:
        day: The answers that stand, as a state.
        standing: For each edge in turn, the `TEST`, `KNOWN` or `SKIP` that stands for it.
        pending: The edges that a crew was sent to and has not reported on, the earliest first.
        given: What each edge was last given as known, even if that no longer stands.
    """

    def __init__(self, graph: UncertainGraph) -> None:
        self._graph = graph
        self.day = np.full(graph.num_edges, UNTESTED, np.int8)
        self.standing: dict[int, str] = {}
        # The same by kind, so that a step of a long probe need not go through all before it.
        self._by_kind: dict[str, dict[int, None]] = {TEST: {}, KNOWN: {}, SKIP: {}}
        self.pending: list[int] = []
        self.given: dict[int, bool | None] = {}

    def edges(self, kind: str) -> list[int]:
        return list(self._by_kind[kind])

    def last(self, *kinds: str) -> int | None:
        return next(
            (edge for edge in reversed(self.standing) if self.standing[edge] in kinds), None
        )

    def replay(self, record: dict[str, Any], edge_of: Callable[[dict[str, Any]], int]) -> None:
        """Add a journal's line. A `KeyError` or an `IndexError` means that it is damaged."""
        kind, present = record["event"], record.get("present")
        if kind not in _KINDS or (kind in WITH_AN_ANSWER) != (type(present) is bool):
            raise KeyError("event")
        event = Event(kind, self.edges(TEST)[-1] if kind == UNDO else edge_of(record), present)
        self.check(event)
        self.add(event)

    def check(self, event: Event) -> None:
        kind, edge, present = event
        was = self.day[edge]
        revises = kind == self.standing.get(edge) == KNOWN and present != was
        if kind in (TEST, KNOWN, SKIP, SENT) and was != UNTESTED and not revises:
            raise already_recorded(self._graph, edge, bool(was))
        can_be_retracted = edge in self.standing or edge in self.pending
        if (kind == CORRECT and was == UNTESTED) or (kind == RETRACT and not can_be_retracted):
            raise ValueError(f"there is no answer for {shown_link(self._graph, edge)}")

    def add(self, event: Event) -> None:
        """The event must have passed `check`."""
        kind, edge, present = event
        self.day[edge] = UNTESTED if present is None else present
        if kind == CORRECT:
            return
        if edge in self.standing:
            del self._by_kind[self.standing.pop(edge)][edge]
        self.pending = [each for each in self.pending if each != edge] + [edge] * (kind == SENT)
        if kind in self._by_kind:
            self.standing[edge], self._by_kind[kind][edge] = kind, None
        if kind == KNOWN:
            self.given[edge] = present


def already_recorded(graph: UncertainGraph, edge: int, present: bool) -> ValueError:
    return ValueError(f"{shown_link(graph, edge)} is already recorded as {answer_word(present)}")


def answer_word(present: bool | None) -> str:
    return "present" if present else "absent"
