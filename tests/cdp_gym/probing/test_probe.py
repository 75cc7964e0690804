import errno
import json
import os
import re
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest

from cdp_gym import Probe, UncertainGraph, builtin_graph, save_graph
from cdp_gym.probing import CommandError, LinkCommand

GRAPH = builtin_graph("figure2")


def python(code, *words):
    return shlex.join([sys.executable, "-c", code, *words])


def test_a_session_with_undo():
    probe = Probe(GRAPH)
    assert probe.next_edge() == 0
    probe.answer(True)
    assert (probe.connected, probe.undo(), probe.connected, probe.cost) == (True, 0, None, 0)
    result = probe.run(lambda edge: edge != 0)
    assert (result["certificate"], result["cost"], result["tests"]) == (
        [["s", "a"], ["a", "t"]],
        10,
        3,
    )
    with pytest.raises(ValueError, match="decided"):
        probe.next_edge()


def test_known_links_are_free_and_impossible_answers_count():
    probe = Probe(GRAPH.replace(p=[0, 0, 1]), known={("s", "t"): False, 2: True})
    result = probe.run(lambda edge: True)
    assert (result["connected"], result["cost"], result["tests"]) == (True, 5, 1)


@pytest.mark.slow
def test_resumes_after_a_kill_at_every_byte(tmp_path):
    path = tmp_path / "journal.jsonl"
    with Probe(GRAPH, journal=path) as probe:
        expected = probe.run(lambda edge: edge != 0)
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        recorded, asked = max(0, whole[: size + 1].count(b"}\n") - 1), []
        with Probe(GRAPH, journal=path) as probe:
            assert probe.run(lambda edge, asked=asked: asked.append(edge) or edge != 0) == expected
        assert len(asked) == 3 - recorded
        assert path.read_bytes().rstrip() == whole.rstrip()


def test_each_answer_and_undo_is_on_disk_at_once(tmp_path):
    path = tmp_path / "journal.jsonl"
    with Probe(GRAPH, journal=path, known={1: True}) as probe:
        probe.answer(False, link=0)
        assert json.loads(path.read_text().splitlines()[-1])["edge"] == 0
        probe.undo()
        with pytest.raises(ValueError, match="in use"):
            Probe(GRAPH, journal=path)
    with Probe(GRAPH, journal=path, known={1: True}) as probe:
        assert probe.state.tolist() == [2, 1, 2]
    with pytest.raises(ValueError, match="already recorded as present"):
        Probe(GRAPH, journal=path, known={1: False})


@pytest.mark.slow
def test_a_journal_is_locked_under_any_name_until_its_process_dies(tmp_path):
    path, link = tmp_path / "journal.jsonl", tmp_path / "today"
    link.symlink_to(path)
    hold = "import sys, cdp_gym as c; p = c.Probe(c.builtin_graph(), 'greedy', sys.argv[1])\n"
    hold += "print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(ValueError, match="in use"):
            Probe(GRAPH, journal=link)
        holder.kill()
    with Probe(GRAPH, journal=link) as probe:
        assert probe.tests == 0
    Probe(GRAPH, journal=path).answer(False)  # dropping a probe frees its lock too
    with Probe(GRAPH, journal=path) as probe:
        assert probe.tests == 1


@pytest.mark.parametrize(
    ("spoil", "graph", "message"),
    [
        (lambda text: text + '{"ev', GRAPH.replace(cost=[3, 5, 2.5]), "another graph"),
        (lambda text: "from,to\n", GRAPH, "not a cdp-gym-journal"),
        (lambda text: "my notes", GRAPH, "not a cdp-gym-journal"),
        (lambda text: text.replace('"edge": 0', '"edge": 9'), GRAPH, "line 2: damaged"),
        (lambda text: text.replace('{"event"', "oops"), GRAPH, "line 2: damaged"),
        (lambda text: text.replace('"version": 2', '"version": 3'), GRAPH, "newer"),
    ],
)
def test_a_wrong_journal_is_refused_and_left_untouched(tmp_path, spoil, graph, message):
    path = tmp_path / "journal.jsonl"
    with Probe(GRAPH, journal=path) as probe:
        probe.answer(False)
    path.write_text(content := spoil(path.read_text()))
    with pytest.raises(ValueError, match=message):
        Probe(graph, journal=path)
    assert path.read_text() == content


@pytest.mark.parametrize("words", [(), ("{from}", "{to}")])
def test_names_reach_the_command_as_text(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    names = ["$(touch a); `touch b` {to}", "two 'words\""]
    graph = UncertainGraph.from_edges([(*names, 0.5, 1)], *names)
    code = "import os, sys; sys.exit(sys.argv[1:] != [os.getenv('CDP_FROM'), os.getenv('CDP_TO')])"
    assert LinkCommand(graph, python(code, *words))(0) is True
    assert LinkCommand(graph, python("raise SystemExit(1)"))(0) is False
    assert not list(tmp_path.iterdir())
    with pytest.raises(ValueError, match="CDP_FROM"):
        LinkCommand(graph, "sh -c 'echo {from}'")


@pytest.mark.parametrize(
    ("command", "timeout", "message"),
    [
        (python("raise SystemExit(2)"), 60, "status 2"),
        (python("import time; time.sleep(60)"), 0.2, "more than 0.2 s"),
        ("./no-such-program", 60, "could not be started"),
    ],
)
def test_a_failed_command_records_nothing(command, timeout, message):
    probe = Probe(GRAPH)
    with pytest.raises(CommandError, match=message):
        probe.run(LinkCommand(GRAPH, command, timeout))
    assert probe.tests == 0


@pytest.fixture
def disk(monkeypatch):
    """Its `failures` say which of the next writes find the disk full."""
    disk, fsync = SimpleNamespace(failures=[]), os.fsync

    def flush(descriptor):
        if disk.failures and disk.failures.pop(0):
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", flush)
    return disk


def test_a_full_disk_loses_no_paid_test(tmp_path, disk):
    path, tested = tmp_path / "journal.jsonl", []

    def test(edge):
        tested.append(edge)
        return edge != 0

    disk.failures = [True]
    with Probe(GRAPH, journal=path) as probe:
        with pytest.raises(OSError, match=r"not saved: s -> t \(edge 0\) is absent.*journal"):
            probe.run(test)
        assert (probe.tests, path.read_text()) == (0, "")
        result = probe.run(test)
    assert (result["cost"], sorted(tested)) == (10, [0, 1, 2])
    with Probe(GRAPH, journal=path) as probe:
        assert probe.result() == result


@pytest.mark.slow
def test_half_a_record_is_taken_back_when_the_room_really_runs_out(tmp_path):
    code = """
import resource, signal, sys, cdp_gym
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
probe = cdp_gym.Probe(cdp_gym.builtin_graph("figure2"), lambda state: 0, sys.argv[1])
probe.next_edge()
soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (150, hard))
try:
    probe.answer(False)
except OSError as error:
    print(error.filename)
resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
probe.answer(False)
"""
    path = tmp_path / "journal.jsonl"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == f"{path}\n"
    assert [json.loads(line).get("edge") for line in path.read_text().splitlines()] == [None, 0]


@pytest.mark.parametrize("retry", ["", "n"])
def test_the_command_prints_the_unsaved_answer_and_tries_again(cli, disk, retry):
    disk.failures = [True, True]
    typed = f"n\n{retry}\ny\n{retry}\ny\ny\n"  # the other answer is not taken for a retry
    outcome = cli("probe", "figure2", "--journal", "today", "--json", stdin=typed)
    assert outcome.json()["cost"] == 10
    assert outcome.err.count("today: No space left on device; this answer was not saved: s") == 2


@pytest.mark.parametrize("options", [(), ("--run", python("raise SystemExit(1)"))])
def test_giving_up_on_a_full_disk_names_the_answer(cli, disk, options):
    disk.failures = [True]
    outcome = cli("probe", "figure2", "--journal", "today", *options, stdin="n\n")
    assert outcome.status == 1
    assert re.search(r"error: today: .*\(edge 0\) is absent; make room", outcome.err)


def test_any_file_that_cannot_be_written_is_named(tmp_path, disk):
    disk.failures = [True]
    with pytest.raises(OSError, match=r"No space.*graph\.json"):
        save_graph(GRAPH, tmp_path / "graph.json")
