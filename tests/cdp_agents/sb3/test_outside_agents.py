"""Models that someone else trained are scored as they play."""

from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.logger import configure
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.torch_layers import CombinedExtractor, FlattenExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecExtractDictObs, VecNormalize

from cdp_agents import GapCallback, NativeVecEnv, sb3_agent
from cdp_baselines import benchmark, solve
from cdp_gym import expected_cost, make_policy, save_graph
from plain_play import FIXED, SMALL, fixed_env, plain_play, random_env


class PlainInt(FlattenExtractor):
    """torch's LSTM refuses the numpy integer that is the size of any `MultiDiscrete`."""

    features_dim = property(lambda self: int(self._features_dim))


class PlainIntOfDict(CombinedExtractor):
    features_dim = PlainInt.features_dim


def new_model(algorithm, env, **options):
    kind = "MultiInput" if isinstance(env.observation_space, gym.spaces.Dict) else "Mlp"
    if algorithm in (DQN, QRDQN):
        options["buffer_size"] = 10
    if algorithm is RecurrentPPO:
        extractor = PlainInt if kind == "Mlp" else PlainIntOfDict
        shape = {"lstm_hidden_size": 8, "features_extractor_class": extractor}
        kind, options["policy_kwargs"] = kind + "Lstm", shape
    return algorithm(f"{kind}Policy", env, seed=0, **options)


def own_play(model, env, prepare=lambda observation: observation):
    """The loop that Stable-Baselines3's users write."""
    memory = [None]

    def act(observation, info):
        masks = {"action_masks": info["action_mask"]} if isinstance(model, MaskablePPO) else {}
        action, memory[0] = model.predict(
            prepare(observation), *memory, deterministic=True, **masks
        )
        return action

    return plain_play(act, env, reset=lambda: memory.__setitem__(0, None))


@pytest.mark.slow
@pytest.mark.parametrize("make", [fixed_env, random_env])
@pytest.mark.parametrize("algorithm", [MaskablePPO, PPO, A2C, DQN, QRDQN, RecurrentPPO])
def test_a_zip_costs_what_its_own_play_does(algorithm, make, tmp_path):
    model, path = new_model(algorithm, make()), tmp_path / "a.zip"
    model.save(path)
    (row,) = benchmark(SMALL, path)
    cost, stalls = own_play(model, make())
    assert (row["expected_cost"], row["stall_share"]) == pytest.approx((cost, stalls)), row["error"]
    assert (row["exact"], stalls > 0) == (True, algorithm is not MaskablePPO)
    assert ("[mask=relevant]" in row["note"]) == (algorithm is MaskablePPO)
    assert ("[trained_on=" in row["note"]) == (make is fixed_env)
    if algorithm is RecurrentPPO:
        with pytest.raises(ValueError, match="has a memory"):
            make_policy(path, SMALL)
    else:  # it would be refused for a repeat
        assert expected_cost(SMALL, make_policy(path, SMALL)) <= SMALL.cost.sum()


@pytest.mark.slow
@pytest.mark.parametrize("make", [fixed_env, random_env])
def test_the_mask_can_be_stated(make, cli):
    model = new_model(MaskablePPO, make())
    model.policy.action_net.bias.data[0] = 9  # it loves the edge that never matters
    model.save("a.zip")
    save_graph(SMALL, "small.json")
    names = "a.zip,a.zip[mask=relevant,trained_on=small.json],a.zip[mask=none]"
    rows = cli("benchmark", "small.json", "--policies", names, "--json").json()
    expected = [own_play(model, make(mask=mask))[0] for mask in ("untested", "relevant")]
    assert [row["expected_cost"] for row in rows] == pytest.approx([*expected, 7 * 1 + 21])
    assert expected[0] > expected[1]
    assert [row["method"] for row in rows] == ["mask=untested", "mask=relevant", "no mask"]
    assert rows[1]["note"] == ""
    shown = " ".join(cli("benchmark", "small.json", "--policies", names).out.split())
    assert "mask=untested was assumed" in shown
    assert "100.0%" in shown


def test_what_a_zip_cannot_play_is_refused(cli):
    new_model(PPO, fixed_env()).save("plain.zip")
    new_model(PPO, gym.wrappers.FlattenObservation(fixed_env())).save("wrapped.zip")
    save_graph(SMALL.replace(cost=SMALL.cost[::-1]), "other.json")
    names = ["plain.zip[trained_on=other.json]", "plain.zip[mask=all]", "wrapped.zip"]
    causes = ["trained on another graph", "mask must be one of", "sb3_agent(model, env)"]
    for row, cause in zip(benchmark(SMALL, names), causes, strict=True):
        assert cause in row["error"]
    with pytest.raises(ValueError, match="only for benchmark"):
        make_policy("plain.zip[mask=none]", SMALL)


def test_vec_normalize_is_applied_frozen_and_never_left_out(tmp_path):
    envs = VecNormalize(DummyVecEnv([random_env]), norm_obs_keys=["p", "cost"])
    model = new_model(MaskablePPO, envs, n_steps=64, n_epochs=1).learn(64)
    count, cost = envs.obs_rms["p"].count, own_play(model, random_env(), envs.normalize_obs)[0]
    assert expected_cost(SMALL, sb3_agent(model, random_env())) == pytest.approx(cost)
    assert envs.obs_rms["p"].count == count
    model.save(tmp_path / "a.zip")
    assert "behind wrappers" in benchmark(SMALL, tmp_path / "a.zip")[0]["error"]
    with pytest.raises(ValueError, match="VecNormalize"):
        sb3_agent(MaskablePPO.load(tmp_path / "a.zip"), random_env())


@pytest.mark.slow
def test_a_live_model_goes_to_other_processes():
    model = new_model(MaskablePPO, fixed_env(mask="relevant"))
    (row,) = benchmark(SMALL, sb3_agent(model, fixed_env(mask="relevant")), jobs=2)
    assert row["expected_cost"] == pytest.approx(own_play(model, fixed_env(mask="relevant"))[0])


def stacked():
    flat = gym.wrappers.FlattenObservation(fixed_env(mask="relevant"))
    return gym.wrappers.FrameStackObservation(flat, 2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stacked", "native", "unmasked"])
def test_the_callback_logs_the_true_gap_and_leaves_the_training_alone(kind, tmp_path):
    weights, monitored = [], []
    for callback in (None, GapCallback(every=64)):
        plain = stacked() if kind == "stacked" else fixed_env(mask="relevant")
        monitor = Monitor(stacked() if kind == "stacked" else fixed_env(), str(tmp_path / "m"))
        env = NativeVecEnv(FIXED, 1, graph=SMALL, mask="relevant") if kind == "native" else monitor
        model = new_model(PPO if kind == "unmasked" else MaskablePPO, env, n_steps=64, n_epochs=1)
        model.set_logger(configure(str(tmp_path), ["csv"]))
        # Left to the garbage collector, their files would raise a warning in some later test.
        with closing(monitor), closing(model.logger):
            model.learn(128, callback)
        weights.append(torch.nn.utils.parameters_to_vector(model.policy.parameters()))
        monitored.append(len((tmp_path / "m.monitor.csv").read_text().splitlines()))
    assert torch.equal(*weights)
    assert monitored[0] == monitored[1]
    cost, stalls = own_play(model, plain)
    steps, gaps = zip(*callback.history, strict=True)
    assert steps == (0, 64, 128, 128)
    assert (gaps[-1].mean, gaps[-1].stall_share) == pytest.approx(
        (cost / solve(SMALL).cost - 1, stalls)
    )
    logged = np.genfromtxt(tmp_path / "progress.csv", delimiter=",", names=True)["evalgap"]
    assert logged[~np.isnan(logged)] == pytest.approx([gap.mean for gap in gaps])


def test_the_callback_scores_a_model_of_any_graph_on_the_graphs_that_it_can_play():
    model, callback = new_model(MaskablePPO, random_env(), n_steps=64), GapCallback(SMALL)
    model.learn(64, callback)
    assert callback.history[-1][1].cost == pytest.approx(own_play(model, random_env())[0])
    with pytest.raises(ValueError, match="plays only"):
        new_model(MaskablePPO, fixed_env()).learn(1, GapCallback(SMALL.replace(p=SMALL.p[::-1])))
    with pytest.raises(ValueError, match="undecided"):
        new_model(MaskablePPO, fixed_env(max_tests=1)).learn(1, GapCallback())


def test_the_callback_refuses_to_guess_at_a_vec_wrapper():
    model = new_model(PPO, VecExtractDictObs(DummyVecEnv([random_env]), "state"))
    with pytest.raises(ValueError, match="VecExtractDictObs; give it env="):
        model.learn(1, GapCallback())
