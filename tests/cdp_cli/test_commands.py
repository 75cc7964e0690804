import json
import shlex
import subprocess
import sys

import pytest

from cdp_gym.support import extras

LINKS = 'from,to,p,cost\n5,[red]t,0.2,3\n5,"a,b",0.5,5\n"a,b",[red]t,0.6,2\n'
FILE = ("links.csv", "--source", "5", "--target", "[red]t")


@pytest.fixture(autouse=True)
def links(tmp_path):
    (tmp_path / "links.csv").write_text(LINKS)


def test_solve_and_its_tree(cli, tmp_path):
    result = cli("solve", *FILE, "--json", "--tree", "t.json", "--tree", "t.png").json()
    assert [result[key] for key in ("expected_cost", "lower_bound", "optimal")] == [7, 7, True]
    assert result["reliability"] == pytest.approx(0.44)
    nodes = json.loads((tmp_path / "t.json").read_text())["nodes"]
    assert sum(node["chance"] for node in nodes if node.get("connected")) == pytest.approx(0.44)
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert "5 -> [red]t" in cli("solve", *FILE).out
    assert cli("solve", *FILE, "--max-tests", 1, "--json").json()["expected_cost"] == 2


def test_solve_says_when_it_estimates(cli):
    out = cli("solve", "topohub/sndlib/germany50", "--source", "Aachen", "--target", "Berlin",
              "--default-p", 0.5, "--default-cost", 1, "--time-limit", 0.5).out  # fmt: skip
    assert "an estimate on" in out.splitlines()[1]
    assert "not proved (too large)" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "nowhere.csv"), "neither a file nor a built-in"),
        (("solve", "links.csv"), "no source was given"),
        (("solve", "links.csv", "--source", "55", "--target", "a,b"), "nearest names are '5'"),
        (("solve", "links.csv", "--source", "a,b", "--target", "5"), "--undirected"),
        (("solve", "edges12"), "is a suite"),
        (("solve", "--time-limit", "-1"), "time_limit"),
        (("solve", "--tree", "x.doc"), "--tree takes"),
        (("benchmark", "--policies", "best"), "unknown policy 'best'; use one of adasub"),
        (("benchmark", "--episodes", "0"), "--episodes"),
        (("benchmark", "edges12", "--undirected"), "takes no directed"),
        (("benchmark", "--out", "links.csv"), "links.csv"),
        (("benchmark", "--ray", "nonsense"), "a Ray address is"),
        (("train", "--method", "dqn"), "unknown method"),
        (("train", "--set", "colour=1"), "no setting 'colour'"),
        (("train", "--device", "abacus"), "not available"),
        (("probe", *FILE, "--present", "5,x"), "not a node"),
        (("reproduce", "--out", "r", "--data", "."), "save it as cora.cites"),
        (("fly",), "No such command"),
    ],
)
def test_bad_input_is_one_line(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert status != 0
    (error,) = (line for line in err.splitlines() if not line.startswith("read "))
    assert (out, message in error) == ("", True)


def test_a_missing_extra_names_the_install_command(cli, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    own_model = ("benchmark", "--policies", "gnn[model=mine:build]")
    for arguments in (("train",), own_model, ("solve", "--tree", "t.png")):
        status, _, err = cli(*arguments)
        assert (status, len(err.splitlines())) == (1, 1)
        assert 'pip install ".[' in err


def test_probe_asks_resumes_and_undoes(cli):
    command = ("probe", *FILE, "--journal", "j.jsonl", "--json")
    stopped = cli(*command, stdin="maybe\nN\ny\nu\n")
    so_far = json.loads(stopped.out)
    assert (stopped.status, so_far["connected"], so_far["cost"]) == (1, None, 3)
    assert (so_far["stopped"], so_far["chance"]) == (None, pytest.approx(0.3))
    assert "stopped undecided after 1 tests" in stopped.err
    result = cli(*command, stdin="yes\ny\n").json()
    assert (result["certificate"], result["cost"]) == ([["5", "a,b"], ["a,b", "[red]t"]], 10)
    assert cli(*command).json() == result
    assert cli(*command, "--undo", stdin="n\n").json()["connected"] is False


def test_probe_runs_a_command_and_takes_known_links(cli):
    command = shlex.join([sys.executable, "-c", "print('noise'); raise SystemExit(1)"])
    result = cli("probe", *FILE, "--run", command, "--absent", "5,a,b", "--json").json()
    assert (result["connected"], result["tests"], result["cost"]) == (False, 1, 3)


def test_a_trained_agent_goes_into_the_benchmark(cli):
    trained = cli(
        "train", *FILE, "--steps", 256, "--set", "envs=4", "--out", "run", "--json"
    ).json()
    assert cli("train", "--out", "run", "--resume", "--json").json() == trained
    (row,) = cli("benchmark", *FILE, "--policies", "run", "--json").json()
    assert row["gap"] == pytest.approx(trained["gap"])


@pytest.mark.parametrize(
    ("code", "absent"),
    [("import cdp_gym, cdp_agents, cdp_baselines", "torch matplotlib ray"),
     ("import cdp_cli.main", "numba numpy gymnasium")],
)  # fmt: skip
def test_heavy_packages_load_late(code, absent):
    check = f"import sys; {code}; print(*set({absent.split()}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == ""


@pytest.mark.slow
def test_the_first_compile_is_announced_and_needs_no_writable_folder(tmp_path, monkeypatch):
    def compile_one(cache):
        monkeypatch.setenv("CDP_GYM_CACHE", str(cache))
        monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
        code = "from cdp_gym.kernels.bits import count_bits; assert count_bits(7) == 3"
        return subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stderr

    assert "compiling" in compile_one(tmp_path / "cache")
    assert compile_one(tmp_path / "cache") == ""
    assert "no writable cache" in compile_one(tmp_path / "links.csv" / "cache")
