"""`cdp-gym probe`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cdp_cli.commands.options import History, Json, Known, Reading, with_reading
from cdp_cli.output import print_json, say, show

if TYPE_CHECKING:
    from cdp_gym import Probe, UncertainGraph
    from cdp_gym.network import Link

_ANSWERS = {"y": True, "yes": True, "n": False, "no": False}
_KNOWN = "What is known to be {}: FROM,TO, a site's node, or an index. May be repeated."


@with_reading
def probe(
    reading: Reading,
    graph: Annotated[str, Argument(help="A file or a built-in name.")],
    policy: Annotated[
        str, Option(help="What chooses the links. With a history, auto means history.")
    ] = "auto",
    journal: Annotated[Path | None, Option(help="Record answers here; resume from here.")] = None,
    history: History = None,
    present: Annotated[list[str] | None, Option(help=_KNOWN.format("present"))] = None,
    absent: Annotated[list[str] | None, Option(help=_KNOWN.format("absent"))] = None,
    known: Known = None,
    undo: Annotated[bool, Option("--undo", help="First take back the last answer.")] = False,
    run: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Test links with this: exit 0 present, 1 absent."),
    ] = None,
    timeout: Annotated[float, Option(help="Seconds that COMMAND may take for a link.")] = 60.0,
    json: Json = False,
) -> None:
    """Name the next link to test and take the answer (y, n, u to undo, q to quit), until done."""
    from cdp_gym import UNTESTED, load_known
    from cdp_gym.network import shown_link, shown_terminals
    from cdp_gym.probing import LinkCommand, Probe
    from cdp_gym.support.display import Table

    loaded = reading.graph(graph)
    if history is not None:
        loaded = _with_past_days(loaded, history, journal)
    command = None if run is None else LinkCommand(loaded, run, timeout)
    up, down = ([_link(loaded, text) for text in texts or []] for texts in (present, absent))
    if set(up) & set(down):
        raise ValueError("a link is given as both --present and --absent")
    today: dict[Link, bool] = dict.fromkeys(up, True) | dict.fromkeys(down, False)
    if known is not None:
        listed = load_known(known, loaded, encoding=reading.encoding)
        for edge in (listed != UNTESTED).nonzero()[0].tolist():
            if today.setdefault(edge, bool(listed[edge])) != listed[edge]:
                flag = "--present" if today[edge] else "--absent"
                raise ValueError(f"{known} and {flag} disagree on {loaded.edge_name(edge)}")
    with redirect_stdout(sys.stderr), Probe(loaded, policy, journal, today) as session:
        if session.tests:
            say(f"resuming after {session.tests} recorded tests")
        if undo:
            _undo(session)
        while not session.done:
            if command is None:
                _ask(session, kept=journal is not None)
            else:
                edge = session.next_edge()
                _save(session, found := command(edge), can_ask=sys.stdin.isatty())
                say(f"{shown_link(loaded, edge)}: {'present' if found else 'absent'}")
        result = session.result()
    if json:
        print_json(result)
        return
    verdict = "reaches" if result["connected"] else "does not reach"
    heading = "a path of present links" if result["connected"] else "a cut of absent links"
    heading += " and sites" * bool(loaded.sites)
    links = [(shown_link(loaded, edge),) for edge in result["certificate_edges"]]
    spent = f"{result['tests']} tests cost {result['cost']:.10g}."
    source, target = (shown_terminals(loaded, end) for end in (loaded.source, loaded.target))
    show(Table(f"{source} {verdict} {target}.", (heading,), links, [spent]))


def _with_past_days(
    graph: "UncertainGraph", history: Path, journal: Path | None
) -> "UncertainGraph":
    """Today's journal may lie among the others, but is no past day. On day one there are none."""
    from cdp_gym import load_history
    from cdp_gym.readers.days.journals import list_journals, read_journals

    if journal is not None and journal.resolve() == history.resolve():
        raise ValueError("today's journal cannot be its own history; give the folder that holds it")
    if journal is not None and journal.resolve().parent == history.resolve():
        days = read_journals(list_journals(history, journal) if history.exists() else [], graph)
    else:
        days = load_history(history, graph)
    say(f"the history holds {len(days):,} past day{'s' * (len(days) != 1)}")
    return graph.with_history(days)


def _link(graph: "UncertainGraph", text: str) -> int:
    """Names may hold commas themselves, so try each comma as the divide."""
    from cdp_gym.network import find_edge

    if text.isdecimal() and text in map(str, graph.sites):
        raise ValueError(
            f"{text} could be a site or an index; write 'site {text}' or 'edge {text}'"
        )
    if text.removeprefix("edge ").isdecimal():
        return find_edge(graph, int(text.removeprefix("edge ")))
    splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, c in enumerate(text) if c == ","]
    names = {*map(str, graph.nodes), *(graph.shown_names or {}).values()}
    fitting: list[Link] = [pair for pair in splits if set(pair) <= names]
    if graph.sites and not fitting:
        fitting += [name for name in (text, text.removeprefix("site ")) if name in names][:1]
    if len(fitting := fitting or [*splits[:1]]) != 1:
        site = ", a site's node" * bool(graph.sites)
        raise ValueError(
            f"{text!r} does not name one link; write FROM,TO{site} or the edge's index"
        )
    return find_edge(graph, fitting[0])


def _undo(session: "Probe") -> None:
    if session.tests:
        say(f"took back the answer for {session.graph.edge_name(session.undo())}")
    else:
        say("there is no answer to undo")


def _save(session: "Probe", present: bool, can_ask: bool) -> None:
    """The test is paid for, so a full disk must not lose its answer."""
    from cdp_gym.probing.probe import UnsavedAnswerError

    while True:
        try:
            return session.answer(present)
        except UnsavedAnswerError as error:
            fault = f"{error.filename}: {error.strerror}"
        if not (can_ask and _wants_to_retry(fault, present)):
            raise ValueError(
                f"{fault}; make room, run the same command{'' if can_ask else ' without --run'}, "
                "and give that answer"
            )


def _wants_to_retry(fault: str, present: bool) -> bool:
    say(fault)
    while True:
        say("Make room, and press Enter to save it, or q to quit.")
        line = sys.stdin.readline()
        word = line.strip().casefold()
        if not line or word in ("q", "quit"):
            return False
        if not word or _ANSWERS.get(word) == present:
            return True


def _ask(session: "Probe", kept: bool) -> None:
    from cdp_gym.network import shown_link

    edge = session.next_edge()
    _, _, p, cost = session.graph.edge(edge)
    question = f"Test {shown_link(session.graph, edge)} (edge {edge}, p {p:.4g}, cost {cost:.6g})."
    say(f"{question} Present? [y/n/u/q] ", end="" if sys.stdin.isatty() else "\n")
    line = sys.stdin.readline()
    word = line.strip().casefold()
    if not line or word in ("q", "quit"):
        advice = "the same command resumes" if kept else "--journal would keep the answers"
        raise ValueError(
            f"stopped undecided after {session.tests} tests costing {session.cost:.10g}; {advice}"
        )
    if word in _ANSWERS:
        _save(session, _ANSWERS[word], can_ask=True)
    elif word in ("u", "undo"):
        _undo(session)
    else:
        say("answer y (present), n (absent), u (undo) or q (quit)")
