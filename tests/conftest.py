import gc
import io
import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from cdp_cli.main import main

TESTS = Path(__file__).parent

os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
os.environ |= {"OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
gc.set_threshold(50_000)  # torch and numba leave millions of objects for each collection to visit
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of test ids. Gzip data holds the time, and the workers' ids must agree."""
    return argname if isinstance(val, bytes) else None


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.StringIO(stdin))
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        lines = [line for line in err.splitlines(keepends=True) if "compiling kernels" not in line]
        return Outcome(stop.value.code, out, "".join(lines))

    return run


@pytest.fixture
def data():
    folder = Path(os.environ.get("CDP_GYM_DATA", TESTS.parent.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no folder of real networks; set CDP_GYM_DATA")
    return folder


@pytest.fixture
def formats():
    """A small file of every released version of every format."""
    return TESTS / "formats"
