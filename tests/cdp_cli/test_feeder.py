"""The commands on the example feeder, which has sites, two feeds, and one-way and known links."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from cdp_baselines import solve
from cdp_gym import Probe, expected_cost, load_known, make_policy, sample_world
from plain_networks import PlainNetwork, feeder, lattice_network, random_network

ROOT = Path(__file__).parent.parent.parent
FEEDER = shlex.split(
    "examples/feeder.csv --sites examples/feeder_sites.csv --source Grid --source Hydro "
    "--target Hospital"
)
TODAY = ["--known", "examples/feeder_today.csv"]


@pytest.fixture(autouse=True)
def examples(cli):
    shutil.copytree(ROOT / "examples", "examples")


def test_the_manuals_commands_print_what_it_shows(cli):
    page = (ROOT / "docs" / "own-network.md").read_text("utf-8")
    for table in re.findall(r"```csv\n(.*?)```", page, re.S):
        assert any(path.read_text().startswith(table) for path in Path("examples").glob("*.csv"))
    shown = re.findall(r"```sh\ncdp-gym (.*?)```\s+(?:```text\n(.*?)```)?", page, re.S)
    assert len(shown) == 3
    for command, output in shown:
        outcome = cli(*shlex.split(command.replace("\\\n", "")), stdin="y\nn\ny\ny\ny\ny\ny\ny\n")
        printed = [line.strip() for line in (outcome.err + outcome.out).splitlines()]
        assert outcome.status == 0, outcome.err
        assert {re.sub(r"\] [yn]$", "]", line.strip()) for line in output.splitlines()} <= {
            *printed
        }


def test_solve_agrees_with_a_plain_recursion_on_what_is_known_today(cli):
    graph = feeder().with_known(load_known(TODAY[1], feeder()))
    plain = PlainNetwork(
        graph.edges[:14], *(graph.sources, graph.targets), False, graph.sites, graph.one_way
    )
    result = cli("solve", *FEEDER, *TODAY, "--tree", "plan.json", "--json").json()
    assert result["reliability"] == pytest.approx(plain.chance(plain.start))
    assert result["expected_cost"] == pytest.approx(plain.cost_of(solve(graph).policy))
    assert (result["source"], result["first_link"]) == (["Grid", "Hydro"], "site Market")
    tree = json.loads(Path("plan.json").read_text())
    assert tree["edge_names"][tree["nodes"][0]["edge"]] == "site Market"


def test_what_is_known_may_settle_the_question(cli):
    Path("known.csv").write_text("from,to,state\nGrid,Mill,down\nHydro,,down\n")
    solved, probed, seen = (
        cli(command, *FEEDER, "--known", "known.csv", "--json").json()
        for command in ("solve", "probe", "inspect")
    )
    assert (solved["expected_cost"], solved["connected"], solved["first_edge"]) == (0, False, None)
    assert (probed["certificate_names"], probed["tests"]) == (["Grid -- Mill", "site Hydro"], 0)
    assert (seen["reliability"], seen["proof"], seen["known_down"]) == (0, "needless", 2)
    assert (
        "a cut is known already: Grid -- Mill" in cli("solve", *FEEDER, "--known", "known.csv").out
    )


def test_inspect_counts_all_four_even_without_terminals(cli):
    facts = cli("inspect", *FEEDER[:3], *TODAY, "--json").json()
    counts = [facts[key] for key in ("edges", "one_way", "sites", "known_up", "known_down")]
    assert (counts, facts["suspicious"], facts["cost"]["min"]) == ([14, 3, 4, 5, 1], [], 15)


def test_a_probe_of_sites_resumes_and_becomes_a_past_day(cli):
    flags = [*FEEDER, *TODAY, "--absent", "site Mill", "--journal", "days/1.jsonl", "--json"]
    assert "stopped undecided after 1 tests" in cli("probe", *flags, stdin="y\n").err
    result = cli("probe", *flags, stdin="y\n" * 9).json()
    assert result["certificate_names"][:4] == [
        "site Hydro",
        "Hydro -> Weir",
        "Weir -> Bridge",
        "site Bridge",
    ]
    later = cli("probe", *FEEDER, "--history", "days", "--json", stdin="y\n" * 9)
    assert (later.json()["connected"], "holds 1 past day" in later.err) == (True, True)
    assert "disagree on site Bridge" in cli("probe", *FEEDER, *TODAY, "--absent", "Bridge").err


def test_a_program_is_told_whether_it_tests_a_site(cli):
    script = (
        "import os, sys; sys.exit(os.environ['CDP_KIND'] == 'site' and sys.argv[1] == sys.argv[2])"
    )
    command = shlex.join([sys.executable, "-S", "-c", script])
    result = cli("probe", *FEEDER, "--run", command, "--json").json()
    assert result["connected"] is False
    assert all(name.startswith("site ") for name in result["certificate_names"])


def test_a_probes_path_runs_from_a_source_through_its_sites():
    for seed in range(40):
        graph = random_network(seed).graph()
        result = Probe(graph, "weighted").run(sample_world(graph, seed).__getitem__)
        if result["connected"]:
            node = next(end for end in result["certificate"][0] if end in graph.sources)
            for tail, head in result["certificate"]:
                assert node in (tail, head)
                node = head if node == tail else tail
            assert node in graph.targets


def test_a_probe_plans_without_the_links_that_it_is_told_of():
    stated = lattice_network(12, 16, directed=True, seed=1).graph()
    known = dict.fromkeys(np.flatnonzero(stated.cost == 0).tolist(), True)
    doubted = stated.replace(p=stated.p.clip(max=0.95), cost=stated.cost.clip(min=1))
    assert (
        Probe(doubted, "optimal", known=known).next_edge() == Probe(stated, "optimal").next_edge()
    )


def test_an_undone_test_is_asked_for_again_though_it_was_given_as_known_too():
    with Probe(feeder(), journal="day.jsonl") as probe:
        probe.answer(False, "Mill")
    with Probe(feeder(), journal="day.jsonl", known={"Mill": False, "Hydro": False}) as probe:
        assert probe.connected is False
        probe.undo()
        assert probe.run(lambda edge: True)["connected"] is True


def test_what_is_known_today_overrules_the_graph():
    probe = Probe(feeder(), known={("Mill", "Grid"): False, "Hydro": False})
    assert (probe.connected, probe.cost) == (False, 0)


def test_a_number_that_is_a_site_and_an_index_is_refused(cli):
    Path("links.csv").write_text("from,to,p,cost\n0,1,.5,1\n1,2,.5,1\n")
    Path("sites.csv").write_text("node,p,cost\n1,.5,1\n")
    flags = shlex.split("probe links.csv --sites sites.csv --source 0 --target 2 --json --absent")
    assert "write 'site 1' or 'edge 1'" in cli(*flags, "1").err
    cuts = [cli(*flags, each).json()["certificate_names"] for each in ("site 1", "edge 1", "0")]
    assert cuts == [["site 1"], ["1 -> 2"], ["0 -> 1"]]


def test_a_repeated_flag_keeps_the_last_and_says_so(cli):
    def notes(*flags):
        outcome = cli("inspect", "examples/links.csv", *flags, "--json")
        return outcome.json()["directed"], re.findall("last counts: (.*)", outcome.err)

    assert notes("--seed=1", "--directed", "--seed", "2", "--undirected") == (
        False, ["--seed 2, not --seed 1", "--undirected, not --directed"],
    )  # fmt: skip
    assert notes("--seed", "1", "--seed=1", "--json", "--directed") == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ppo", "history-ppo"])
def test_training_on_past_days_of_links_and_sites(cli, method):
    days = np.array([sample_world(feeder(), 0, day) for day in range(12)])
    days[0, 0] = False  # it is known to work today
    np.save("days.npy", days)
    small = ["--set", "envs=4", "--set", "rollout_steps=8"] if method == "ppo" else []
    flags = ["--method", method, "--history", "days.npy", "--steps", 32, "--set", "evaluations=1"]
    run = cli("train", *FEEDER, *flags, *small, "--json").json()
    assert run["gap"] >= 0
    assert expected_cost(feeder(), make_policy(run["agent"], feeder()), max_tests=2) >= 25
