"""`probe` and `solve` as someone who directs crews uses them."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from cdp_gym import save_graph
from cdp_gym.generators import lattice

ROOT = Path(__file__).parent.parent.parent
PIPES = shlex.split("examples/pipes.csv --source Reservoir --target Village --undirected")
PROBE = ["probe", *PIPES, "--journal", "day.jsonl", "--json"]


@pytest.fixture(autouse=True)
def examples(cli):
    shutil.copytree(ROOT / "examples", "examples")


def python(code):
    return shlex.join([sys.executable, "-S", "-c", f"import os, sys, time\n{code}", "{id}"])


def test_the_manuals_commands_print_what_it_shows(cli):
    page = (ROOT / "docs" / "field-work.md").read_text("utf-8")
    shown = re.findall(r"```sh\ncdp-gym ([^`]*?)```\s+```text\n(.*?)```", page, re.S)
    assert len(shown) >= 5
    for command, output in shown:
        typed = "".join(re.findall(r"/q\] (.*\n)", output))
        outcome = cli(*shlex.split(command.replace("\\\n", "")), stdin=typed)
        printed = {line.strip() for line in (outcome.err + outcome.out).splitlines()}
        assert {re.sub(r"/q\] .*", "/q]", line.strip()) for line in output.splitlines()} <= printed


def test_crews_are_still_out_after_a_quit_and_answer_by_any_name(cli):
    before = json.loads(cli(*PROBE, "--crews", 3, stdin="q\n").out)
    assert before["pending_ids"] == ["P5", "P2", "P8"]
    typed = "P8 y\nP9 y\nmaybe\nyes South valve -- Reservoir\nPump,South valve = up\n"
    after = cli(*PROBE, "--crews", 3, stdin=typed)
    assert after.json()["certificate_ids"] == ["P2", "P5", "P8"]
    assert ("3 still out" in after.err, "'P9' does not name" in after.err) == (True, True)


def test_answers_are_corrected_by_flags_even_after_the_verdict(cli):
    def state(*flags):
        result = json.loads(cli(*PROBE, *flags).out)
        return result["connected"], result["cost"], result["skipped_ids"]

    assert state("--absent", "P1", "--answer", "P2=n") == (False, 20, [])
    assert state("--present", "P1") == (None, 20, [])
    assert state("--present", "P1", "--take-back", "P1", "--skip", "P1") == (None, 20, ["P1"])
    assert state("--present", "P1", "--answer", "P2=y", "--undo") == (None, 20, [])
    advice = re.search("--answer '(.*?)'", cli(*PROBE, "--absent", "P2").err)[1]
    assert state("--answer", advice, "--absent", "P1") == (False, 20, [])


def test_a_number_stays_an_index_where_it_always_was_one(cli):
    Path("links.csv").write_text("id,from,to,p,cost\n1,a,b,.5,1\n2,b,c,.5,1\n")
    flags = shlex.split("probe links.csv --source a --target c --json")
    released = cli(*flags, "--absent", "1")
    assert (released.json()["certificate_ids"], "write 'id 1'" in released.err) == (["2"], True)
    assert "no link has the id 0" in cli(*flags, "--skip", "0").err
    for others in (
        ["--absent", "id 1"],
        ["--absent", "1", "--id-column", "id"],
        ["--answer", "1=n"],
    ):
        assert cli(*flags, *others).json()["certificate_ids"] == ["1"]


def test_programs_run_side_by_side_and_a_crash_loses_no_other_answer(cli):
    meet = "open(sys.argv[1] + '.began', 'w')\n"
    meet += "while sum(n.endswith('.began') for n in os.listdir()) < 2: time.sleep(0.01)\n"
    crashed = cli(*PROBE, "--crews", 2, "--run", python(meet + "assert sys.argv[1] != 'P5'"))
    assert (crashed.status, "AssertionError" in crashed.err) == (1, True)
    assert "testing P5 (South valve -- Pump) gave no answer" in crashed.err.splitlines()[-1]
    code = "sys.exit({'P2': 2, 'P5': 11, 'P4': 10}.get(sys.argv[1], 0))"
    result = cli(*PROBE, "--run", python(code), "--absent-status", 10, "--skip-status", 11).json()
    assert (result["stopped"], result["settling_ids"]) == ("skipped", ["P5"])


def test_ctrl_c_prints_the_result_so_far(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cdp_cli.field_work.dialogue.ask_until_done", interrupt)
    outcome = cli(*PROBE, "--answer", "P1=y")
    assert (outcome.status, json.loads(outcome.out)["cost"]) == (130, 30)


def test_a_plan_that_never_decides_says_so_and_the_offer_holds(cli):
    cheapest, decisive = (
        cli("solve", *PIPES, "--max-tests", 3, "--policy", name, "--json").json()
        for name in ("optimal", "decisive")
    )
    assert (cheapest["optimal"], cheapest["decides"], decisive["optimal"]) == (True, 0, False)
    assert cheapest["decides_at_best"] == pytest.approx(decisive["decides"])


def test_too_large_a_plan_is_refused_before_any_search(cli, monkeypatch):
    save_graph(lattice(8, seed=0), "lattice.json")
    monkeypatch.delattr("cdp_baselines.solving.solve")
    for name in ("plan.json", "plan.png", "plan.html"):
        assert "limit it with --depth" in cli("solve", "lattice.json", "--tree", name).err


def test_any_policys_plan_is_written_to_a_depth_even_if_it_cannot_be_priced(cli, monkeypatch):
    save_graph(lattice(8, seed=0), "lattice.json")
    Path("rule.py").write_text("def make(graph): return lambda s: print() or (s == 2).argmax()")
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr("cdp_baselines.solving.price", lambda *_: None)
    flags = shlex.split("--policy rule:make --depth 2 --time-limit 0.1 --tree a.txt --tree a.json")
    result = cli("solve", "lattice.json", *flags, "--json").json()
    assert (result["expected_cost"], result["median_cost"], result["first_edge"]) == (None, None, 0)
    assert len(json.loads(Path("a.json").read_text())["nodes"]) == 7
    assert "(edge 1). If it works, go to 3; if not, go to 3." in Path("a.txt").read_text()
    assert "not measured" in cli("solve", "lattice.json", *flags).out
