"""pytest's workers each collect the tests, and refuse to run unless they find the same ones."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def collected(hash_seed):
    listing = subprocess.run(
        [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"],
        cwd=ROOT,
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        capture_output=True,
        text=True,
        check=True,
    )
    return [line for line in listing.stdout.splitlines() if "::" in line]


@pytest.mark.slow
def test_the_ids_depend_neither_on_the_clock_nor_on_the_hash_seed(request):
    time.sleep(1)  # Archives record the time in whole seconds.
    fresh = collected("2" if os.environ.get("PYTHONHASHSEED") == "1" else "1")
    other = [item.nodeid for item in request.session.items]
    if len(other) != len(fresh):  # this run has only some of the tests
        other = collected("3")
    assert fresh
    assert other == fresh
