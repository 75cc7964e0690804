import csv
import json
import re
import subprocess
import sys

import pytest

from cdp_baselines import benchmark
from cdp_gym import Estimate, Instance, builtin_graph, estimate_cost, make_policy
from cdp_gym.generators import erdos_renyi

LARGE = erdos_renyi(40, 160, seed=0)
SMALL = [builtin_graph(f"dag-paper-12-{number}") for number in range(5)]


def numbers(rows):
    return [{key: value for key, value in row.items() if "seconds" not in key} for row in rows]


@pytest.mark.slow
def test_a_suite_is_priced_exactly_against_its_references(cli):
    rows = cli(
        "benchmark", "edges12", "--policies", "adasub,sample_policies:chatty", "--json"
    ).json()
    gaps = [row["gap"] for row in rows if row["policy"] == "adasub"]
    assert (len(rows), sum(gaps) / 64) == (128, pytest.approx(0.27, abs=0.005))
    assert all(row["exact"] and row["stderr"] == 0 and row["gap_to"] == "optimum" for row in rows)


@pytest.mark.slow
def test_a_large_graph_gets_paired_samples_and_a_labelled_bound():
    first, second = benchmark(LARGE, "intsort,adasub", episodes=30, seed=2, control_variate=False)
    one, other = (
        estimate_cost(LARGE, policy, 30, 2)
        for policy in (make_policy("intsort", LARGE), make_policy("adasub", LARGE, seed=2))
    )
    paired = Estimate.of(other.costs - one.costs)
    assert (first["expected_cost"], first["stderr"], first["gap_to"]) == (
        one.mean,
        one.stderr,
        "sampled bound",
    )
    assert (second["difference"], second["difference_margin"]) == (paired.mean, paired.margin)
    assert second["method"].startswith("sampled")


def test_policies_that_draw_at_random_are_never_called_exact():
    assert [
        row["exact"] for row in benchmark("default", "random,sample_policies:unseeded", episodes=5)
    ] == [False] * 2


@pytest.mark.slow
def test_failures_are_marked_rows_and_the_rest_survives(cli, tmp_path):
    names = "sample_policies:raising,greedy,sample_policies:hanging"
    status, out, err = cli("benchmark", "--policies", names, "--timeout", 2, "--json", "--out", "r")
    assert (status, [row["status"] for row in json.loads(out)]) == (1, ["error", "ok", "timeout"])
    assert "2 of 3 rows failed" in err
    assert "FAILED on 1: ZeroDivisionError" in (tmp_path / "r" / "report.html").read_text()


@pytest.mark.slow
def test_local_cores_give_the_same_numbers_and_outlive_a_worker():
    names = ["random", "adasub", "sample_policies:first"]
    alone = benchmark([LARGE, SMALL[0]], names, episodes=10)
    shared = benchmark(
        [LARGE, SMALL[0]], [*names, "sample_policies:always_dying"], episodes=10, jobs=2
    )
    assert numbers([row for row in shared if row["status"] == "ok"]) == numbers(alone)
    assert [row["error"] for row in shared if row["status"] != "ok"] == [
        "its worker process died"
    ] * 2


@pytest.mark.slow
def test_a_killed_sweep_resumes_and_never_mixes_settings(tmp_path, monkeypatch):
    calls, names = tmp_path / "calls", [graph.name for graph in SMALL]
    monkeypatch.setenv("CALLS", str(calls))
    monkeypatch.setenv("DIE_AT", "3")
    command = [
        sys.executable,
        "-m",
        "cdp_cli",
        "benchmark",
        *names,
        "--policies",
        "sample_policies:counted",
    ]
    assert subprocess.run([*command, "--out", tmp_path], capture_output=True).returncode == -9
    with (tmp_path / "progress.jsonl").open("a") as file:
        file.write('{"key": "half')
    rows = benchmark(names, "sample_policies:counted", out=tmp_path)
    assert calls.read_text().split() == names[:3] + names[2:]
    limited = benchmark(names, "sample_policies:counted", out=tmp_path, max_tests=2)
    assert all(
        short["expected_cost"] < full["expected_cost"]
        for short, full in zip(limited, rows, strict=True)
    )


def test_the_report_keeps_what_figures_rest_on_in_notes(tmp_path):
    benchmark(SMALL, ["auto", "greedy", "intsort", "sample_policies:raising"], out=tmp_path)
    table, notes = (tmp_path / "report.html").read_text().split("</table>")[:2]
    marks = re.findall(r"<td>([^<]*)</td></tr>", table)
    assert marks == ["[1]", "[2]", "[2]", f"[3]; FAILED on {len(SMALL)}"]
    assert "[1] auto: exact; branch and bound" in notes
    assert "[2] intsort, greedy: exact" in notes
    assert table.count('<tr class="failed">') == 1


def test_names_stay_text_in_every_file(tmp_path):
    name = '=1+1<script>alert("x")</script>$\\frac$'
    benchmark(Instance(SMALL[0].replace(name=name), family=name), "greedy", out=tmp_path, seed=4)
    page, results = (
        (tmp_path / "report.html").read_text(),
        json.loads((tmp_path / "results.json").read_text()),
    )
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count("<img") == page.count('src="data:') == 3
    with (tmp_path / "results.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["graph"], row["seed"]) == ("'" + name, "4")
    assert (results["rows"][0]["graph"], results["settings"]["seed"]) == (name, 4)
    assert "numba" in results["versions"]


def test_a_users_own_suite(cli, tmp_path):
    line = json.dumps({"source": "s", "target": "t", "edges": builtin_graph("figure2").edges})
    (tmp_path / "mine.jsonl").write_text(line + "\n")
    assert (
        cli("benchmark", "mine.jsonl", "--policies", "optimal", "--json").json()[0]["expected_cost"]
        == 7
    )
    (tmp_path / "mine.jsonl").write_text(line + "\n{}\n")
    assert "mine.jsonl, line 2: the field 'edges' is missing" in cli("benchmark", "mine.jsonl").err


@pytest.mark.slow
@pytest.mark.parametrize("file", ["twitter/28205087.edges", "cora.cites", "p2p-Gnutella08.txt"])
def test_the_papers_heuristics_run_on_real_networks(cli, data, file):
    names = "greedy,opsort,pesort,intsort,adasub"
    rows = cli(
        "benchmark", data / file, "--policies", names, "--pairs", 2, "--episodes", 3, "--json"
    ).json()
    assert len(rows) == 10
    assert all(row["expected_cost"] > 0 and "open neighbourhoods" in row["recipe"] for row in rows)
