import json
import os
import subprocess
import sys

import numpy as np
import pytest

from cdp_gym import save_graph
from cdp_gym.generators import family_graph
from cdp_gym.kernels import bits
from cdp_gym.kernels.interpreter import MOST_EDGES, PLAIN_VERSIONS

# One kernel in two signatures, in an order that depends on the process.
TWO_SIGNATURES = """
import sys, numpy as np
from cdp_gym.kernels.rules import first_invalid
for kind in (np.int8, np.int64)[:: int(sys.argv[1])]:
    assert first_invalid(np.array([0, 1, 2, 7], kind)) == 3
"""


def start(cache, code, *words):
    environment = os.environ | {"CDP_GYM_CACHE": str(cache), "NUMBA_CACHE_DIR": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code, *words], env=environment, **pipes)


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out, err


def test_a_damaged_cache_mends_itself_while_several_processes_use_it(tmp_path):
    finish(start(tmp_path, TWO_SIGNATURES, "1"))
    files = sorted((tmp_path / "kernels").iterdir())
    assert len(files) == 2
    whole = files[0].read_bytes()
    for damaged in ((b"", whole[:-50]), (whole[:20], whole[:900] + b"?" + whole[901:])):
        for path, content in zip(files, damaged, strict=True):
            path.write_bytes(content)
        together = [start(tmp_path, TWO_SIGNATURES, order) for order in ("1", "-1", "1")]
        assert "compiling" in "".join(finish(process)[1] for process in together)
        assert finish(start(tmp_path, TWO_SIGNATURES, "-1"))[1] == ""
        assert sorted((tmp_path / "kernels").iterdir()) == files


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    finish(start(tmp_path, TWO_SIGNATURES, "1"))
    read_only = "import os; os.access = lambda *_: False\n"
    assert finish(start(tmp_path, read_only + TWO_SIGNATURES, "1"))[1] == ""


SOLVE_ALL = """
import json, sys
import numpy as np
from cdp_baselines import solve
from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.exact import full
from cdp_gym import UncertainGraph, builtin_graph, initial_state, load_graph, reliability
from cdp_gym.kernels.interpreter import MOST_EDGES, interpreting
from reference import messy_graph

def summary(graph, max_tests):
    found = solve(graph, max_tests=max_tests)
    return [found.optimal, found.cost, found.policy(initial_state(graph)), reliability(graph).mean]

results = []
with interpreting(float(sys.argv[1])):
    largest = [load_graph(path) for path in sys.argv[2:]]
    graphs = [messy_graph(seed, extreme=seed > 5) for seed in range(12)]
    graphs += [builtin_graph(f"{family}-wide-12-0") for family in ("digraph", "mesh")]
    for graph in graphs:
        results += [summary(graph, None), summary(graph, 4)]
    links = [("s", "t", 0.9, 40 - n) for n in range(MOST_EDGES)]  # the last bits matter most
    results.append(summary(UncertainGraph.from_edges(links, "s", "t"), None))
    full._LEAST_FOR_A_DIAGRAM = 0
    results.append(summary(builtin_graph("mesh-paper-16-0"), None))
    for graph in largest:  # lists of several words
        engine = full.FullEngine.of(graph, initial_state(graph))
        lists = len(engine.root.paths), len(engine.root.cuts), int(engine.root.cuts.sum())
        results.append([*lists, engine.bound(initial_state(graph), 0)[0], lower_bound(graph, 99)])
print(json.dumps(results))
"""


def test_plain_python_solves_as_the_compiled_kernels_do(tmp_path):
    files = [tmp_path / f"{family}.json" for family in ("digraph", "grid")]
    for path in files:
        save_graph(family_graph(path.stem, MOST_EDGES, seed=0), path)
    plain, _ = finish(start(tmp_path, SOLVE_ALL, "60", *files))
    assert not list((tmp_path / "kernels").iterdir())
    command = [sys.executable, "-c", SOLVE_ALL, "0", *files]
    run = subprocess.run(command, capture_output=True, check=True)
    for found, expected in zip(json.loads(plain), json.loads(run.stdout), strict=True):
        assert found == pytest.approx(expected, rel=1e-12)


def test_a_kernel_whose_time_runs_out_is_undone_and_compiled(tmp_path):
    (tmp_path / "counting.py").write_text(
        "from cdp_gym.kernels.compile import kernel\n"
        "@kernel\ndef bump(total):\n    total[0] += 1\n"
        "@kernel\ndef count(total, times):\n    for _ in range(times):\n        bump(total)\n"
    )
    code = f"""
import sys, numpy as np
sys.path.append({str(tmp_path)!r})
from counting import count
from cdp_gym.kernels.interpreter import interpreting
total = np.zeros(1, np.int64)
with interpreting(0.5):
    count(total, 3)
    assert (total[0], count.signatures) == (3, [])
    count(total, 10**8)
assert total[0] == 10**8 + 3 and count.signatures
"""
    finish(start(tmp_path, code))


@pytest.mark.parametrize("kernel", [bits.mix, bits.lowest_bit, bits.count_bits])
def test_the_plain_versions_agree(kernel):
    for value in np.array([1, 6, -1, -(2**63), 2**62, 2**63 - 1, -12345678912345]):
        assert PLAIN_VERSIONS[kernel](value) == kernel(value)


def test_a_first_solve_of_a_small_graph_does_not_compile_the_search(tmp_path):
    code = "from cdp_cli.main import main; main(['solve', 'figure2', '--json'])"
    assert json.loads(finish(start(tmp_path, code))[0])["optimal"]
    assert not list((tmp_path / "kernels").glob("search-*"))
