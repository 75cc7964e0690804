import numpy as np
import pytest

from cdp_agents.sb3.rewards import TrainingVecEnv
from cdp_gym import builtin_graph, make_policy


def test_playing_the_baseline_itself_returns_nothing():
    env, totals = TrainingVecEnv(builtin_graph(), 4, "intsort"), np.zeros(4)
    policy = make_policy("intsort", builtin_graph())
    states = env.reset()
    for _ in range(40):
        states, rewards, ended, _ = env.step(np.array([policy(state) for state in states]))
        totals += rewards
        assert totals[ended] == pytest.approx(0, abs=1e-5)
