import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cdp_gym import Probe, UncertainGraph
from cdp_gym.probing import CommandError, LinkCommand

GRAPH = UncertainGraph.from_edges([("s", "t", 0.5, 1)], "s", "t", link_ids=["L $(1)"])


def python(code, *words):
    return shlex.join([sys.executable, "-S", "-c", code, *words])


def saying(text, status):
    return python(f"import sys; sys.stderr.write({text!r}); sys.exit({status})")


@pytest.mark.parametrize(
    "command",
    [
        python("1 / 0"),
        python("this is not Python"),
        python("import sys; sys.stderr.write('.' * 200_000); 1 / 0"),
        shlex.join([sys.executable, "-S", "-m", "no_such_module"]),
        saying('Exception in thread "main" java.lang.Error', 1),
        saying("Error: no\n    at main (/a/b.js:1:7)\n", 1),
        saying("b.rb:1:in `/': divided by 0 (ZeroDivisionError)", 1),
    ],
    ids=["exception", "syntax", "after much output", "no module", "Java", "JavaScript", "Ruby"],
)
def test_a_crash_records_nothing(command):
    probe = Probe(GRAPH, "greedy")
    with pytest.raises(CommandError, match=r"L \$\(1\).*crashed"):
        probe.run(LinkCommand(GRAPH, command))
    assert probe.tests == 0


def test_a_message_is_passed_on_and_is_no_crash(capfd):
    assert LinkCommand(GRAPH, saying("no route to host", 1))(0) is False
    assert "no route to host" in capfd.readouterr().err


def test_the_statuses_can_be_chosen():
    def outcome(status):
        text = "Traceback (most recent call last):" * (status > 1)
        command = LinkCommand(GRAPH, saying(text, status), absent_status=10, skip_status=11)
        return Probe(GRAPH, "greedy").run(command)

    assert (outcome(10)["connected"], outcome(11)["stopped"]) == (False, "skipped")
    with pytest.raises(CommandError, match="status 1"):
        outcome(1)
    for bad in ({"absent_status": 0}, {"absent_status": 256}, {"skip_status": 1}):
        with pytest.raises(ValueError, match="status"):
            LinkCommand(GRAPH, "true", **bad)


def test_an_id_reaches_the_command_as_text():
    code = "import os, sys; sys.exit([*sys.argv[1:], os.environ['CDP_ID']] != ['L $(1)'] * 2)"
    assert LinkCommand(GRAPH, python(code, "{id}"))(0) is True
    for graph, command, message in (
        (GRAPH, "sh -c 'echo {id}'", "CDP_ID"),
        (GRAPH, "pwsh -Command ping {id}", "as code"),
        (GRAPH.replace(link_ids=None), "ping {id}", "has no id"),
    ):
        with pytest.raises(ValueError, match=message):
            LinkCommand(graph, command)


def test_closing_kills_what_is_still_running(tmp_path):
    code = "import sys, time; open(sys.argv[1], 'w'); time.sleep(60)"
    command = LinkCommand(GRAPH, python(code, str(begun := tmp_path / "begun")))
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(command, 0)
        while not (begun.exists() or answer.done()):
            time.sleep(0.01)
        command.close()
        with pytest.raises(CommandError, match="status -9"):
            answer.result()
