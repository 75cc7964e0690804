"""Asks the questions of a probe, and acts on what is typed or on what a program finds."""

import re
import sys
from contextlib import closing
from functools import partial

from cdp_cli.field_work.links import named_link
from cdp_cli.field_work.report import so_far
from cdp_cli.output import say
from cdp_gym import UNTESTED, Probe, UncertainGraph, relevant_edges
from cdp_gym.network import link_id, shown_link
from cdp_gym.probing import CommandError, LinkCommand
from cdp_gym.probing.crews import run_crews
from cdp_gym.probing.journal import UnsavedAnswerError
from cdp_gym.probing.probe import edges_for
from cdp_gym.readers.days.findings import answer_word

_SPELLINGS = {"y": "yes present up", "n": "no absent down", "s": "skip", "u": "undo"}
_WORDS = {word: key for key, words in _SPELLINGS.items() for word in (key, *words.split())}
_QUIT = "q", "quit"
_HELP = (
    "answer y (present), n (absent), s (skip: it cannot be tested), u (undo) or q (quit); put a "
    "link first to speak of that one, as in 'A,B n'"
)


def ask_until_done(session: Probe, crews: int) -> None:
    """Returns early at a quit, or at the end of the input."""
    announced = session.pending
    while out := edges_for(session, crews):
        _announce_crews(session, announced)
        announced = session.pending
        question = f"Test {_described(session, out[0])}. So far: {so_far(session)}."
        say(f"{question} Present? [y/n/s/u/q] ", end="" if sys.stdin.isatty() else "\n")
        line = sys.stdin.readline()
        if not line or line.strip().casefold() in _QUIT:
            return
        try:
            word, named = parse_answer(session.graph, line)
        except ValueError as error:
            say(str(error))
        else:
            edge = out[0] if named is None and word != "u" else named
            act(session, word, edge, echo=named is not None)


def run_until_done(session: Probe, command: LinkCommand, crews: int, show_chance: bool) -> None:
    def record(edge: int, present: bool | None) -> None:
        was_done = session.done
        if present is None:
            session.skip(edge)
        else:
            _save(session, edge, present, can_ask=sys.stdin.isatty())
        found = "skipped" if present is None else answer_word(present)
        say(f"{shown_link(session.graph, edge)}: {found}; {so_far(session, show_chance)}")
        if session.done and not was_done and session.pending and crews > 1:
            say("no more tests are needed; waiting for those that have begun, unless Ctrl-C")

    try:
        with closing(command):
            run_crews(partial(edges_for, session, crews), command, record, crews)
    except CommandError as error:
        if not session.done:
            raise
        say(f"note: {error}, but its answer is no longer needed")


def parse_answer(graph: UncertainGraph, text: str) -> tuple[str, int | None]:
    """One of y, n, s and u, and the link that stands before or after it, if any."""
    text = text.strip()
    if text.casefold() in _WORDS:
        return _WORDS[text.casefold()], None
    if (last := re.fullmatch(r"(.*?[^\s=])[\s=]+(\w+)", text)) and last[2].casefold() in _WORDS:
        return _WORDS[last[2].casefold()], named_link(graph, last[1])
    word, _, link = text.partition(" ")
    if word.casefold() not in _WORDS:
        raise ValueError(_HELP)
    return _WORDS[word.casefold()], named_link(graph, link.strip())


def act(session: Probe, word: str, edge: int | None, echo: bool = True) -> None:
    """A step that changes nothing gets a remark and no error, so that a run can be repeated."""
    if word == "u" or edge is None:
        what = "called back the crew at" if edge in session.pending else "took back the answer for"
        try:
            say(f"{what} {shown_link(session.graph, session.undo(edge))}")
        except ValueError as error:
            say(str(error))
        return
    link, was, present = shown_link(session.graph, edge), session.state[edge], word == "y"
    if was != UNTESTED and (word == "s" or was == present):
        say(f"{link} is already recorded as {answer_word(was)}")
        return
    if word == "s":
        session.skip(edge)
    else:
        _save(session, edge, present, can_ask=True)
    if echo:
        found = "skipped" if word == "s" else answer_word(present)
        say(f"{link}: {'corrected to ' * int(was != UNTESTED)}{found}")


def _announce_crews(session: Probe, announced: list[int]) -> None:
    graph, pending = session.graph, session.pending
    if not pending:
        return
    matters = relevant_edges(graph, session.state)
    for edge in pending:
        if edge not in announced:
            say(f"Send a crew to {_described(session, edge)}.")
        elif not matters[edge]:
            link = shown_link(graph, edge)
            say(f"{link} no longer matters; 'edge {edge} u' calls its crew back.")
    if others := [shown_link(graph, edge) for edge in pending[1:]]:
        say(f"Also out: {'; '.join(others)}. To answer for one of those, name it first.")


def _described(session: Probe, edge: int) -> str:
    _, _, p, cost = session.graph.edge(edge)
    link, numbers = shown_link(session.graph, edge), f"p {p:.4g}, cost {cost:.6g}"
    if link_id(session.graph, edge):
        return f"{link}, {numbers}"
    return f"{link} (edge {edge}, {numbers})"


def _save(session: Probe, edge: int, present: bool, can_ask: bool) -> None:
    """The test is paid for, so a full disk must not lose its answer."""
    enter = session.answer if session.state[edge] == UNTESTED else session.correct
    while True:
        try:
            return enter(present, edge)
        except UnsavedAnswerError as error:
            fault = f"{error.filename}: {error.strerror}"
        if not (can_ask and _wants_to_retry(fault, present)):
            flag = f"--answer 'edge {edge}={answer_word(present)}'"
            raise ValueError(f"{fault}; make room, and run the same command with {flag}")


def _wants_to_retry(fault: str, present: bool) -> bool:
    say(fault)
    while True:
        say("Make room, and press Enter to save it, or q to quit.")
        line = sys.stdin.readline()
        word = line.strip().casefold()
        if not line or word in _QUIT:
            return False
        if not word or _WORDS.get(word) == ("y" if present else "n"):
            return True
