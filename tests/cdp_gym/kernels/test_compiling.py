import json
import os
import subprocess
import sys

import numpy as np
import pytest

from cdp_gym.kernels import bits
from cdp_gym.kernels.compile import KERNELS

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    finish(start(tmp_path, TWO_SIGNATURES, "1"))
    read_only = "import os; os.access = lambda *_: False\n"
    assert finish(start(tmp_path, read_only + TWO_SIGNATURES, "1"))[1] == ""


@pytest.mark.parametrize("kernel", [bits.mix, bits.lowest_bit])
def test_the_plain_versions_agree(kernel):
    for value in np.array([1, 6, -1, -(2**63), 2**62, 2**63 - 1, -12345678912345]):
        assert KERNELS[kernel](value) == kernel(value)


SOLVE = """
import sys
from cdp_cli.main import main
from cdp_gym.kernels import rules
from cdp_gym.kernels.compile import KERNELS
try:
    main(["solve", *sys.argv[1:], "--json"])
finally:
    assert rules.verdict in KERNELS
"""


@pytest.mark.slow
@pytest.mark.parametrize("words", [[], ["mesh-wide-12-0", "--max-tests", "4"]])
def test_a_first_solve_of_a_small_graph_compiles_no_search_and_agrees(tmp_path, cli, words):
    plain, usual = (
        json.loads(finish(start(tmp_path, SOLVE, *words))[0]),
        cli("solve", *words, "--json").json(),
    )
    for key in usual.keys() - {"seconds"}:
        assert plain[key] == (
            pytest.approx(usual[key]) if type(usual[key]) is float else usual[key]
        )
    assert plain["optimal"]
    assert not list((tmp_path / "kernels").glob("*search-*"))


@pytest.mark.slow
def test_without_the_compiler_every_job_gives_the_same_results():
    def run(**variables):
        command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "plain_jobs"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=os.environ | variables, **pipes)

    plain, compiled = (json.loads(finish(run(NUMBA_DISABLE_JIT=flag))[0]) for flag in "10")
    assert list(plain) == list(compiled)
    for job, expected in compiled.items():
        assert plain[job] == pytest.approx(expected, rel=1e-9), job
