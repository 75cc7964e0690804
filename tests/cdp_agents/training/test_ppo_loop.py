import numpy as np
import pytest

from cdp_agents.training.ppo_loop import Step, excess_costs

EPISODES = [
    [Step(None, 0, 0.0, 4.0, None, unit=2.0), Step(None, 0, 0.0, 3.0, None, unit=1.0)],
    [Step(None, 0, 0.0, 5.0, None, unit=10.0)],
]
TO_COME, LUCK = np.array([3.0, 2.0, 0.25]), np.array([0.5, 0.0, 0.0])


@pytest.mark.parametrize(("gae_lambda", "first"), [(1.0, (4 + 3) / 2), (0.0, (4 + 2) / 2)])
def test_an_advantage_looks_to_the_end_or_one_step_ahead_in_its_own_unit(gae_lambda, first):
    found = excess_costs(EPISODES, TO_COME, LUCK, gae_lambda)
    assert found == pytest.approx([first - 3.0 - 0.5, 3 - 2.0, 0.5 - 0.25])
