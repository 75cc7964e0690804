"""The loop behind `cdp-gym probe`: name a link, take the answer, until the question is decided."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.network import Link, find_edge
from cdp_gym.policy import AnyPolicy
from cdp_gym.readers.days.journals import JOURNAL_FORMAT, JOURNAL_VERSION
from cdp_gym.registry import make_policy, parse_name, policy_names
from cdp_gym.state import UNTESTED, certificate, initial_state, verdict
from cdp_gym.support.appendlog import AppendLog
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike
from cdp_gym.support.locks import exclusive


class Answer(NamedTuple):
    edge: int
    present: bool
    paid: bool


class UnsavedAnswerError(OSError):
    """The journal could not take an answer. The probe is as it was, so it can be given again."""


class Probe:
    """Leads the testing of one real network. Use it in a `with` block if it has a journal.

    Args:
        graph: The network's links, with their chances and costs, any sites, and the terminals.
        policy: A policy, or its name. On a graph with a history, `auto` stands for `history`.
        journal: A file that records each answer at once, and from which a later probe resumes.
        known: Links and sites whose state is known for free. Each key is an edge's index, a pair of
            nodes or a site's node, and its value is True if that is present. It overrules what the
            graph says is known.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        policy: AnyPolicy | PathLike = "auto",
        journal: PathLike | None = None,
        known: Mapping[Link, bool] | None = None,
    ) -> None:
        start = initial_state(graph)
        given = [(find_edge(graph, link), _as_bool(value)) for link, value in (known or {}).items()]
        today = np.full(graph.num_edges, UNTESTED, np.int8)
        today[[edge for edge, _ in given]] = [present for _, present in given]
        if (overruled := today == 1 - start).any():
            graph = graph.with_known(np.where(overruled, today, UNTESTED))
        self.graph, self._state = graph, initial_state(graph)
        self._answers: list[Answer] = []
        self._question: int | None = None
        self._unsaved: Answer | None = None
        self._journal: AppendLog | None = None
        try:
            if journal is not None:
                self._resume(journal)
            for edge, present, paid in self._answers:  # a paid answer can still be undone
                today[edge] = UNTESTED if paid else present
            self._checked_policy = _checked_policy(graph, policy, today)
            for edge, present in given:
                if self._state[edge] != present:
                    self._enter(Answer(edge, present, paid=False))
        except BaseException:
            self.close()
            raise

    @property
    def state(self) -> Array:
        """A copy of the state: what is known of each edge so far."""
        return self._state.copy()

    @property
    def connected(self) -> bool | None:
        """The verdict, or None while there is none."""
        return verdict(self.graph, self._state)

    @property
    def done(self) -> bool:
        """Whether the question is decided."""
        return self.connected is not None

    @property
    @exclusive
    def cost(self) -> float:
        """The money spent on the answers that stand."""
        return math.fsum(self.graph.cost[answer.edge] for answer in self._answers if answer.paid)

    @property
    @exclusive
    def tests(self) -> int:
        """The number of paid tests whose answers stand."""
        return sum(answer.paid for answer in self._answers)

    @exclusive
    def next_edge(self) -> int:
        """Ask which link to test. The choice stays the same until it is answered.

        Returns:
            The edge's index.
        """
        if self.done:
            raise ValueError("the question is decided, so there is nothing left to test")
        if self._question is None:
            self._question = self._checked_policy.choose(self._state)
        return self._question

    @exclusive
    def answer(self, present: bool, link: Link | None = None) -> None:
        """Record the result of a test.

        Args:
            present: Whether the link is there.
            link: The link that was tested, by index or by its nodes, if it was not `next_edge()`.

        Raises:
            OSError: If the journal cannot be written. The error names the file and the answer.
                Nothing has changed, so give the answer again once there is room.
        """
        edge = self.next_edge() if link is None else self.find_edge(link)
        self._enter(Answer(edge, _as_bool(present), paid=True))

    @exclusive
    def undo(self) -> int:
        """Take back the last test's answer, and its cost.

        Returns:
            The index of the edge, which is now untested again.
        """
        if not self.tests:
            raise ValueError("there is no answer to undo")
        if self._journal is not None:
            self._journal.append({"event": "undo"})
        last = next(answer for answer in reversed(self._answers) if answer.paid)
        self._answers.remove(last)
        self._state[last.edge], self._question = UNTESTED, None
        return last.edge

    def run(self, test: Callable[[int], bool]) -> dict[str, Any]:
        """Test links until the question is decided.

        Args:
            test: A function that takes an edge's index and says whether the link is present.

        Returns:
            The same as `result()`.

        Raises:
            OSError: If the journal cannot be written. The next call saves that answer first, and
                does not repeat its test.
        """
        if self._unsaved is not None:
            self._enter(self._unsaved)
        while not self.done:
            edge = self.next_edge()
            self.answer(test(edge), edge)
        return self.result()

    @exclusive
    def result(self) -> dict[str, Any]:
        """Sum up the testing so far.

        Returns:
            A dict of `connected`, the `certificate` as pairs of nodes, `certificate_edges` as
            indices, `certificate_names` as text, the `cost` and the number of `tests`. A path is in
            order from its source. A site's pair is its node twice.
        """
        proof = np.flatnonzero(certificate(self.graph, self._state)).tolist() if self.done else []
        proof = self._along_path(proof) if self.connected else proof
        return {
            "connected": self.connected,
            "certificate": [list(self.graph.edge(edge)[:2]) for edge in proof],
            "certificate_edges": proof,
            "certificate_names": list(map(self.graph.edge_name, proof)),
            "cost": self.cost,
            "tests": self.tests,
        }

    def find_edge(self, link: Link) -> int:
        """Look up a link or a site.

        Args:
            link: Its index, a link's two nodes, or a site's node. A number is always an index.

        Returns:
            Its index.

        Raises:
            ValueError: If there is no such link, or several join the two nodes.
        """
        return find_edge(self.graph, link)

    @exclusive
    def close(self) -> None:
        """Close the journal, so that another probe can resume from it."""
        if self._journal is not None:
            self._journal.close()

    def __enter__(self) -> "Probe":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @exclusive
    def _enter(self, answer: Answer) -> None:
        if self._state[answer.edge] != UNTESTED:
            was = "present" if self._state[answer.edge] else "absent"
            raise ValueError(f"{self.graph.edge_name(answer.edge)} is already recorded as {was}")
        if self._journal is not None:
            event, link = "test" if answer.paid else "known", self.graph.edge_name(answer.edge)
            record = {"event": event, "edge": answer.edge, "present": answer.present, "link": link}
            try:
                self._journal.append(record)
            except OSError as error:
                self._unsaved, found = answer, "present" if answer.present else "absent"
                lost = f"this answer was not saved: {link} (edge {answer.edge}) is {found}"
                cause = f"{error.strerror}; {lost}"
                raise UnsavedAnswerError(error.errno, cause, error.filename) from None
        if self._unsaved is not None and self._unsaved.edge == answer.edge:
            self._unsaved = None
        self._answers.append(answer)
        self._state[answer.edge], self._question = answer.present, None

    def _resume(self, path: PathLike) -> None:
        header = {"graph": bare_fingerprint(self.graph)}
        journal = AppendLog(path, JOURNAL_FORMAT, JOURNAL_VERSION, header)
        try:
            if (journal.header or header).get("graph") != header["graph"]:
                raise ValueError(
                    f"{path} belongs to another graph (other links, p, costs, terminals or "
                    "direction); it was left untouched"
                )
            for number, record in journal.records:
                try:
                    self._replay(record)
                except (ValueError, KeyError) as error:
                    raise ValueError(f"{path}, line {number}: damaged ({error})") from None
        finally:
            self._journal = journal  # only now, so that replaying writes nothing

    def _replay(self, record: dict[str, Any]) -> None:
        if record["event"] == "undo":
            self.undo()
        else:
            paid = {"test": True, "known": False}[record["event"]]
            self._enter(Answer(self.find_edge(record["edge"]), _as_bool(record["present"]), paid))

    def _along_path(self, edges: list[int]) -> list[int]:
        """A path's links and sites in order from its source."""
        graph, at_node, site_at = self.graph, dict[Hashable, set[int]](), dict[Hashable, int]()
        for edge in edges:
            for end in graph.edge(edge)[:2]:
                if edge < graph.num_links:
                    at_node.setdefault(end, set()).add(edge)
                else:
                    site_at[end] = edge
        node = next(source for source in graph.sources if len(at_node.get(source, ())) == 1)
        ordered, last = list[int](), -1
        while True:
            ordered += [site_at[node]] if node in site_at else []
            if not (onward := at_node[node] - {last}):
                return ordered
            ordered.append(last := onward.pop())
            (node,) = set(graph.edge(last)[:2]) - {node}


def _checked_policy(
    graph: UncertainGraph, policy: AnyPolicy | PathLike, known: Array
) -> CheckedPolicy:
    """A built-in policy plans without what is known, which may bring the rest within its reach."""
    if policy == "auto" and graph.history is not None:
        policy = "history"
    if callable(policy):
        return CheckedPolicy(graph, policy)
    name, options = parse_name(policy)
    is_free_to_plan = name in policy_names() and name != "history" and "base" not in options
    if is_free_to_plan and (known != UNTESTED).any():
        graph = graph.with_known(known)
    return CheckedPolicy(graph, make_policy(policy, graph))


def _as_bool(value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"an answer is True (present) or False (absent), not {value!r}")
    return bool(value)
