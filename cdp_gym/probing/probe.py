"""The loop behind `cdp-gym probe`: name a link, take the answer, until there is cause to stop."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from cdp_gym.evaluation import Estimate
from cdp_gym.graph import UncertainGraph
from cdp_gym.network import Link, find_edge, ids_of, shown_link
from cdp_gym.policy import AnyPolicy
from cdp_gym.probing.crews import as_answer, run_crews
from cdp_gym.probing.journal import UnsavedAnswerError, open_journal, write_event
from cdp_gym.probing.planner import Planner, chance_so_far, ways_round
from cdp_gym.probing.proof import ordered_proof
from cdp_gym.readers.days.findings import (
    CORRECT,
    KNOWN,
    RETRACT,
    SENT,
    SKIP,
    TEST,
    UNDO,
    Event,
    Findings,
    already_recorded,
    answer_word,
)
from cdp_gym.state import UNTESTED, initial_state, relevant_edges, verdict
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count
from cdp_gym.support.files import PathLike
from cdp_gym.support.locks import exclusive

_ROUNDING = 1e-12
_WHY_DONE = {
    "proved": "the question is decided",
    "likely": "one verdict is likely enough",
    "skipped": "no verdict is possible without the skipped links",
    "max tests": "all the tests that are allowed are made",
}


class Probe:
    """Leads the testing of one real network. Use it in a `with` block if it has a journal.

    A *link* below may be a site too. It is given by its index, its id, its two nodes, or a site's
    node. A number is always an index, so give a numeric id as text.

    Args:
        graph: The network's links, with their chances and costs, any sites, and the terminals.
        policy: A policy, or its name. On a graph with a history, `auto` stands for `history`, and
            otherwise under `max_tests` for `decisive`.
        journal: A file that records each step at once, and from which a later probe resumes.
        known: True or False for the links whose state is known for free. It overrules the graph.
            An entry that the journal has since taken back or corrected is ignored, with a warning.
        confidence: Stop as soon as one verdict is this likely. It is above 0.5, and 1 asks for a
            proof. A sampled chance counts by the less favourable end of its 95% interval.
        max_tests: Stop after this many paid tests, those in the journal included.
        revise_known: Let `known` change what an earlier `known` put in the journal, which is
            otherwise an error.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        policy: AnyPolicy | PathLike = "auto",
        journal: PathLike | None = None,
        known: Mapping[Link, bool] | None = None,
        *,
        confidence: float | None = None,
        max_tests: int | None = None,
        revise_known: bool = False,
    ) -> None:
        self._start = initial_state(graph)
        given = [
            (find_edge(graph, link), as_answer(value)) for link, value in (known or {}).items()
        ]
        self._confidence = _checked_confidence(confidence, graph)
        self._max_tests = None if max_tests is None else check_count("max_tests", max_tests)
        self._stated, self._findings = graph, Findings(graph)
        self._planner = Planner(graph, policy, self._max_tests)
        self._overruled: tuple[list[int], UncertainGraph] = [], graph
        self._question: int | None = None
        self._chance: Estimate | None = None
        self._unsaved: dict[int, Event] = {}
        self._journal = None if journal is None else open_journal(journal, graph, self._findings)
        try:
            for edge, present in given:
                self._give(edge, present, revise_known)
            self._planner.policy(self.graph, self._findings)  # so that a bad one fails now
        except BaseException:
            self.close()
            raise

    @property
    @exclusive
    def graph(self) -> UncertainGraph:
        """The graph, with the answers in the place of any known links that they contradict."""
        differs = self._findings.day == 1 - self._start
        if (edges := np.flatnonzero(differs).tolist()) != self._overruled[0]:
            today = np.where(differs, self._findings.day, UNTESTED)
            self._overruled = edges, self._stated.with_known(today)
        return self._overruled[1]

    @property
    @exclusive
    def state(self) -> Array:
        """A copy of the state: what is known of each edge so far."""
        return np.where(self._findings.day == UNTESTED, self._start, self._findings.day)

    @property
    @exclusive
    def connected(self) -> bool | None:
        """The verdict, or None while none is proved."""
        return verdict(self.graph, self.state)

    @property
    def chance(self) -> float:
        """The chance of a connection given the answers so far, if links fail independently."""
        return self._estimate().mean

    @property
    @exclusive
    def stopped(self) -> str | None:
        """Why the testing is over: `proved`, `likely`, `skipped` or `max tests`. Else None."""
        if self.connected is not None:
            return "proved"
        if self._likely() is not None:
            return "likely"
        if self.skipped and not ways_round(self.graph, self.state, self.skipped):
            return "skipped"
        return "max tests" if self._max_tests and self.tests >= self._max_tests else None

    @property
    def done(self) -> bool:
        """Whether the testing is over, for any of the reasons in `stopped`."""
        return self.stopped is not None

    @property
    @exclusive
    def cost(self) -> float:
        """The money spent on the answers that stand."""
        return math.fsum(self._stated.cost[self._findings.edges(TEST)])

    @property
    @exclusive
    def tests(self) -> int:
        """The number of paid tests whose answers stand."""
        return len(self._findings.edges(TEST))

    @property
    @exclusive
    def pending(self) -> list[int]:
        """The edges that `next_edges` has handed out and that are still out, the earliest first."""
        return list(self._findings.pending)

    @property
    @exclusive
    def skipped(self) -> list[int]:
        """The edges that cannot be tested."""
        return self._findings.edges(SKIP)

    @exclusive
    def next_edge(self) -> int:
        """Ask which link to test. The choice stays the same until it is answered.

        Returns:
            The edge's index. If tests are out, it is the earliest of them.
        """
        if (stopped := self.stopped) is not None:
            raise ValueError(f"{_WHY_DONE[stopped]}, so there is nothing left to test")
        if self._question is None:
            self._question = self.pending[0] if self.pending else self._choose()
        assert self._question is not None
        return self._question

    @exclusive
    def next_edges(self, k: int) -> list[int]:
        """Ask what several crews should test at the same time. Ask again after each answer.

        Each further link is chosen as if the pending ones had their likelier answers. If those
        would decide the question, the other crews wait.

        Args:
            k: The number of crews.

        Returns:
            Up to `k` different edges: those that are still out, and then the new ones. It is empty
            once the testing is over.
        """
        k = check_count("k", k)
        if self.done:
            return []
        while len(self.pending) < min(k, (self._max_tests or math.inf) - self.tests):
            edge = self._choose() if self.pending or self._question is None else self._question
            if edge is None:
                break
            self._record(Event(SENT, edge))
        return self.pending[:k]

    @exclusive
    def answer(self, present: bool, link: Link | None = None) -> None:
        """Record the result of a test. A crew may still report once the testing is over.

        Args:
            present: Whether the link is there.
            link: The link that was tested, if it was not `next_edge()`.

        Raises:
            OSError: If the journal cannot be written. The error names the file and the answer.
                Nothing has changed, so give the answer again once there is room.
        """
        self._record(Event(TEST, self._unanswered(link), as_answer(present)))

    @exclusive
    def skip(self, link: Link | None = None) -> None:
        """Say that a link cannot be tested. It costs nothing, and is never asked for again.

        Args:
            link: The link, if it is not `next_edge()`.
        """
        if (edge := self._unanswered(link)) not in self.skipped:
            self._record(Event(SKIP, edge))

    @exclusive
    def correct(self, present: bool, link: Link) -> None:
        """Change an answer, or what the graph says is known. A test that was paid for stays paid.

        Args:
            present: Whether the link is there after all.
            link: The link.
        """
        edge, present = self.find_edge(link), as_answer(present)
        if self.state[edge] != present:
            is_graphs_own = self._start[edge] != UNTESTED and edge not in self._findings.standing
            self._record(Event(KNOWN if is_graphs_own else CORRECT, edge, present))

    @exclusive
    def undo(self, link: Link | None = None) -> int:
        """Take back an answer with its cost, or a skip, or call back the crew that is out.

        Args:
            link: The link, whenever and however its answer was given. The default is the last one
                that was tested or skipped.

        Returns:
            The index of the edge, which is now untested again.
        """
        edge = self._findings.last(TEST, SKIP) if link is None else self.find_edge(link)
        if edge is None:
            raise ValueError("there is no answer to undo")
        self._record(Event(UNDO if edge == self._findings.last(TEST) else RETRACT, edge))
        return edge

    def run(self, test: Callable[[int], bool], crews: int = 1) -> dict[str, Any]:
        """Test links until the testing is over. Tests that have begun by then are waited for.

        Args:
            test: A function that takes an edge's index and says whether the link is present. It
                may raise `UntestableError` to skip the link.
            crews: How many tests may run at a time. With more than one, each has a thread.

        Returns:
            The same as `result()`.

        Raises:
            OSError: If the journal cannot be written. The next call saves that answer first, and
                does not repeat its test.
        """

        def record(edge: int, present: bool | None) -> None:
            return self.skip(edge) if present is None else self.answer(present, edge)

        for event in list(self._unsaved.values()):
            self._record(event)
        run_crews(partial(edges_for, self, check_count("crews", crews)), test, record, crews)
        return self.result()

    @exclusive
    def result(self) -> dict[str, Any]:
        """Sum up the testing so far.

        Returns:
            A dict that is ready for JSON, with [these keys](../field-work.md#the-result).
        """
        graph, chance, stopped = self.graph, self._estimate(), self.stopped
        proof, skipped = ordered_proof(graph, self.state), self.skipped
        can_settle = relevant_edges(graph, self.state) if stopped == "skipped" else None
        lists = {
            "certificate": proof,
            "pending": self.pending,
            "skipped": skipped,
            "settling": [edge for edge in skipped if can_settle is not None and can_settle[edge]],
        }
        result: dict[str, Any] = {
            "connected": self.connected,
            "stopped": stopped,
            "likely": self._likely() if stopped == "likely" else None,
            "chance": chance.mean,
            "chance_margin": chance.margin,
            "chance_episodes": chance.episodes,
            "cost": self.cost,
            "tests": self.tests,
            "pending_cost": math.fsum(graph.cost[self.pending]),
            "certificate": [list(graph.edge(edge)[:2]) for edge in proof],
        }
        for name, edges in lists.items():
            result[f"{name}_edges"] = edges
            result[f"{name}_names"] = list(map(graph.edge_name, edges))
            result[f"{name}_ids"] = ids_of(graph, edges)
        return result

    def find_edge(self, link: Link) -> int:
        """Look up a link or a site.

        Args:
            link: Its index, a link's id or its two nodes, or a site's node.

        Returns:
            Its index.

        Raises:
            ValueError: If there is no such link, or several join the two nodes.
        """
        return find_edge(self._stated, link)

    @exclusive
    def close(self) -> None:
        """Close the journal, so that another probe can resume from it."""
        if self._journal is not None:
            self._journal.close()

    def __enter__(self) -> "Probe":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _choose(self) -> int | None:
        return self._planner.choose(self.graph, self.state, self._findings)

    @exclusive
    def _estimate(self) -> Estimate:
        self._chance = self._chance or chance_so_far(self.graph, self.state)
        return self._chance

    def _likely(self) -> bool | None:
        if self._confidence is None:
            return None
        chance = self._estimate()
        least = max(chance.mean, 1 - chance.mean) - chance.margin
        return chance.mean > 0.5 if least >= self._confidence - _ROUNDING else None

    def _unanswered(self, link: Link | None) -> int:
        if link is None and self._question is None and len(self.pending) > 1:
            raise ValueError("several tests are out, so say which link this is about")
        edge = self.next_edge() if link is None else self.find_edge(link)
        if (was := self.state[edge]) != UNTESTED:
            raise already_recorded(self._stated, edge, bool(was))
        return edge

    def _give(self, edge: int, present: bool, may_revise: bool) -> None:
        """A run that resumes is given the same known links, which must not undo a correction."""
        findings, was = self._findings, self._findings.day[edge]
        if present == (self._start[edge] if was == UNTESTED else was):
            return
        link = shown_link(self._stated, edge)
        if findings.given.get(edge) == present:
            warnings.warn(
                f"{link} is given as {answer_word(present)}, but the journal has since taken that "
                "back or corrected it, so it is ignored",
                stacklevel=3,
            )
        elif was == UNTESTED:
            self._record(Event(KNOWN, edge, present))
        elif may_revise and findings.standing[edge] == KNOWN:
            self._record(Event(KNOWN, edge, present))
            warnings.warn(f"{link} is corrected to {answer_word(present)}", stacklevel=3)
        else:
            raise ValueError(
                f"{link} is already recorded as {answer_word(was)}; to change that, do not give it "
                f"as known, but use --answer 'edge {edge}={answer_word(present)}' or correct()"
            )

    @exclusive
    def _record(self, event: Event) -> None:
        self._findings.check(event)
        if self._journal is not None:
            try:
                write_event(self._journal, self._stated, event)
            except UnsavedAnswerError:
                self._unsaved[event.edge] = event
                raise
        self._unsaved.pop(event.edge, None)
        self._findings.add(event)
        if event.kind != SENT:
            self._question = self._chance = None


def edges_for(probe: Probe, crews: int) -> list[int]:
    """`next_edges`, but a lone tester's question needs no line in the journal."""
    if crews > 1:
        return probe.next_edges(crews)
    return [] if probe.done else [probe.next_edge()]


def _checked_confidence(confidence: object, graph: UncertainGraph) -> float | None:
    if confidence is None:
        return None
    if isinstance(confidence, bool) or not (
        isinstance(confidence, Real) and 0.5 < float(confidence) <= 1
    ):
        raise ValueError(f"confidence must be above 0.5 and at most 1, not {confidence!r}")
    if confidence == 1:
        return None
    if graph.history is not None:
        warnings.warn(
            "the confidence assumes that links fail independently, each with its p; it does not "
            "use the history",
            stacklevel=3,
        )
    return float(confidence)
