import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest

from cdp_gym.support.threads import share_rows

PLAYS = """
import hashlib, os, threading, warnings
import gymnasium as gym
from cdp_baselines import VectorShaping

def play():
    envs = VectorShaping(gym.make_vec("STConnectivityRandom100-v0", 512, mask="relevant"), 2)
    info, digest = envs.reset(seed=0)[1], hashlib.sha256()
    for _ in range(8):
        seen, rewards, _, _, info = envs.step(info["action_mask"].argmax(axis=1))
        digest.update(seen["p"].tobytes() + rewards.tobytes() + info["action_mask"].tobytes())
    print(digest.hexdigest(), flush=True)

play()
warnings.simplefilter("ignore")
if not os.fork():
    play()
    os._exit(0)
os.wait()
threading.Thread(target=lambda: (threading.main_thread().join(), play())).start()
"""


@pytest.mark.parametrize(("rows", "seconds", "parts"), [(10, 1, 3), (2, 1, 2), (10, 0, 1)])
def test_each_row_is_done_once(rows, seconds, parts, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    done, threads = np.zeros(rows), []

    def count(first, last, step):
        done[first:last] += step
        threads.append(threading.get_ident())

    share_rows(count, rows, seconds, 1)
    assert (done == 1).all()
    assert (len(threads), threads.count(threading.get_ident())) == (parts, 1)


def test_another_threads_error_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    with pytest.raises(ZeroDivisionError):
        share_rows(lambda first, last: 1 / (first == 0), 4, 1)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_episodes_are_the_same_on_any_threads_after_a_fork_and_after_the_main_thread():
    digests = []
    for threads in ("1", "3"):
        variables = os.environ | {"NUMBA_NUM_THREADS": threads}
        command = [sys.executable, "-c", PLAYS]
        run = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=300)
        digests += run.stdout.split()
    assert len(digests) == 6, run.stderr
    assert len(set(digests)) == 1
