"""`cdp-gym probe`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cdp_cli.commands.options import History, Json, Known, Reading, with_reading
from cdp_cli.output import print_json, say, show

if TYPE_CHECKING:
    from cdp_gym import Probe, UncertainGraph
    from cdp_gym.network import Link

Links = list[str] | None
_KNOWN = "What is known to be {}: FROM,TO, an id, a site's node, or an index. May be repeated."


@with_reading
def probe(
    reading: Reading,
    graph: Annotated[str, Argument(help="A file or a built-in name.")],
    policy: Annotated[
        str,
        Option(
            help="What chooses the links. With a history, auto means history, and otherwise with "
            "--max-tests, decisive."
        ),
    ] = "auto",
    journal: Annotated[Path | None, Option(help="Record answers here; resume from here.")] = None,
    crews: Annotated[int, Option(min=1, help="Keep up to this many tests out at once.")] = 1,
    confidence: Annotated[
        float | None, Option(help="Stop once a verdict is this likely, such as 0.99.")
    ] = None,
    max_tests: Annotated[int | None, Option(min=1, help="Stop after this many tests.")] = None,
    history: History = None,
    present: Annotated[Links, Option(help=_KNOWN.format("present"))] = None,
    absent: Annotated[Links, Option(help=_KNOWN.format("absent"))] = None,
    known: Known = None,
    skip: Annotated[
        Links, Option(metavar="LINK", help="What cannot be tested. May be repeated.")
    ] = None,
    undo: Annotated[bool, Option("--undo", help="First take back the last answer.")] = False,
    take_back: Annotated[
        Links, Option(metavar="LINK", help="First undo this one's answer or skip. May be repeated.")
    ] = None,
    answer: Annotated[
        Links,
        Option(metavar="LINK=y|n", help="First enter or correct this answer. May be repeated."),
    ] = None,
    run: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Test links with this: exit 0 present, 1 absent."),
    ] = None,
    timeout: Annotated[float, Option(help="Seconds that COMMAND may take for a link.")] = 60.0,
    absent_status: Annotated[
        int, Option(help="COMMAND's status for absent. Choose one that no crash gives, such as 10.")
    ] = 1,
    skip_status: Annotated[
        int | None, Option(help="COMMAND's status for a link that it cannot test.")
    ] = None,
    json: Json = False,
) -> None:
    """Name the next link to test and take the answer: y, n, s to skip, u to undo, q to quit."""
    from cdp_cli.field_work.dialogue import ask_until_done, run_until_done
    from cdp_cli.field_work.report import ending
    from cdp_gym.probing import LinkCommand, Probe

    loaded = reading.graph(graph)
    if history is not None:
        loaded = _with_past_days(loaded, history, journal)
    if run is None and (absent_status, skip_status) != (1, None):
        raise ValueError("--absent-status and --skip-status go with --run")
    command = None
    if run is not None:
        command = LinkCommand(
            loaded, run, timeout, absent_status=absent_status, skip_status=skip_status
        )
    today = _known_today(loaded, reading, present or [], absent or [], known)
    steps = _first_steps(loaded, undo, take_back or [], answer or [], skip or [])
    with redirect_stdout(sys.stderr):
        session = Probe(
            loaded, policy, journal, today,
            confidence=confidence, max_tests=max_tests, revise_known=True,
        )  # fmt: skip
    with session:
        try:
            with redirect_stdout(sys.stderr):
                _resume(session, steps)
                if command is None:
                    ask_until_done(session, crews)
                else:
                    run_until_done(session, command, crews, show_chance=confidence is not None)
        except KeyboardInterrupt:
            if json:
                print_json(session.result())
            raise
    if json:
        print_json(session.result())
    if not session.done:
        advice = "the same command resumes" if journal else "--journal would keep the answers"
        raise ValueError(
            f"stopped undecided after {session.tests} tests costing {session.cost:.10g}; {advice}"
        )
    if not json:
        show(ending(session))


def _known_today(
    graph: "UncertainGraph",
    reading: Reading,
    present: list[str],
    absent: list[str],
    known: Path | None,
) -> dict["Link", bool]:
    from cdp_cli.field_work.links import named_link
    from cdp_gym import UNTESTED, load_known
    from cdp_gym.network import shown_link

    # These two flags took indices before there were ids, and a file's ids are found unasked.
    up, down = (
        [named_link(graph, text, index_first=reading.id_column is None) for text in texts]
        for texts in (present, absent)
    )
    if set(up) & set(down):
        raise ValueError("a link is given as both --present and --absent")
    today: dict[Link, bool] = dict.fromkeys(up, True) | dict.fromkeys(down, False)
    if known is not None:
        listed = load_known(known, graph, encoding=reading.encoding)
        for edge in (listed != UNTESTED).nonzero()[0].tolist():
            if today.setdefault(edge, bool(listed[edge])) != listed[edge]:
                flag = "--present" if today[edge] else "--absent"
                raise ValueError(f"{known} and {flag} disagree on {shown_link(graph, edge)}")
    return today


def _first_steps(
    graph: "UncertainGraph", undo: bool, take_back: list[str], answers: list[str], skips: list[str]
) -> list[tuple[str, int | None]]:
    """What the flags ask for, as if it were typed. All of it is read before any is done."""
    from cdp_cli.field_work.dialogue import parse_answer
    from cdp_cli.field_work.links import named_link

    steps: list[tuple[str, int | None]] = [("u", None)] * undo
    steps += [("u", named_link(graph, text)) for text in take_back]
    for text in answers:
        if "=" not in text:
            raise ValueError(f"--answer takes LINK=y or LINK=n, not {text!r}")
        steps.append(parse_answer(graph, text))
    return steps + [("s", named_link(graph, text)) for text in skips]


def _resume(session: "Probe", steps: Sequence[tuple[str, int | None]]) -> None:
    from cdp_cli.field_work.dialogue import act

    if session.tests or session.pending:
        out = f", with {len(session.pending)} still out" * bool(session.pending)
        say(f"resuming after {session.tests} recorded tests{out}")
    for word, edge in steps:
        act(session, word, edge)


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
