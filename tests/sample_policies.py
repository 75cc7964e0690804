"""Policies, good and bad, for the tests to name as `sample_policies:...`."""

import os
import signal
import time
from pathlib import Path

import numpy as np


def first(graph):
    return lambda state: int(np.argmax(state == 2))


def chatty(graph):
    print("this is not JSON")
    return first(graph)


def unseeded(graph):
    rng = np.random.default_rng(0)
    return lambda state: rng.choice(np.flatnonzero(state == 2))


def raising(graph):
    return lambda state: 1 / 0


def timing_out(graph):
    raise TimeoutError("the server did not answer")


def hanging(graph):
    return lambda state: time.sleep(600)


def always_dying(graph):
    os.kill(os.getpid(), signal.SIGKILL)


def counted(graph):
    """Notes each call in the file CALLS, and kills its process at the call numbered DIE_AT."""
    log = Path(os.environ["CALLS"])
    with log.open("a") as file:
        file.write(graph.name + "\n")
    died = log.with_suffix(".died")
    if (
        len(log.read_text().splitlines()) >= int(os.environ.get("DIE_AT", 10**9))
        and not died.exists()
    ):
        died.touch()
        always_dying(graph)
    return first(graph)


counted.version = 1
