import pickle

import gymnasium as gym
import numpy as np
import pytest

from cdp_gym import UncertainGraph, initial_state, make_policy, sample_world, verdict
from cdp_gym.generators import erdos_renyi
from cdp_gym.rendering.scene import MOST_SHOWN, Stage
from reference import messy_graph


def test_text_shows_everything_and_defuses_control_characters():
    graph = UncertainGraph.from_edges(
        [("s", "\x1b[2J", 0.25, 3), ("s", "x", 0.5, 4)], "s", "\x1b[2J"
    )
    env = gym.make("STConnectivity-v0", graph=graph, render_mode="ansi")
    env.reset(options={"world": [True, False]})
    env.step(1), env.step(0)
    caption, _, first, second = env.render().splitlines()
    assert caption == r"s to \x1b[2J: connected; 2 tested, cost 7"
    assert first.split() == ["0", "s", "->", r"\x1b[2J", "0.25", "3", "present", "*", "certificate"]
    assert second.split()[-1] == "absent"


@pytest.mark.parametrize("graph", [messy_graph(1, edges=10), erdos_renyi(300, 1500, seed=0)])
def test_the_layout_holds_still_and_follows_the_play(graph):
    stage, state, seen = Stage(graph), initial_state(graph), {}
    policy, world = make_policy("intsort", graph), sample_world(graph)
    while verdict(graph, state) is None:
        edge = policy(state)
        state[edge] = world[edge]
        scene = stage.scene(state)
        assert edge in scene.edges
        assert len(scene.edges) <= MOST_SHOWN
        places = stage.positions(scene)
        assert len(set(places.values())) == len(places)
        assert all(seen.setdefault(node, place) == place for node, place in places.items())
    assert set() < scene.proof <= set(scene.edges)


def test_the_states_differ_without_colour():
    graph, frames = UncertainGraph.from_edges([("$s^", "t$", 0.5, 1)] * 2, "$s^", "t$"), []
    env = gym.make("STConnectivity-v0", graph=graph, render_mode="rgb_array")
    for world in (None, [True, True], [False, False]):
        env.reset(options={"world": world})
        if world:
            env.step(0)
        frames.append(env.render()[60:].mean(axis=2) < 200)
    assert all((frames[a] != frames[b]).sum() > 300 for a, b in ((0, 1), (0, 2), (1, 2)))
    assert (pickle.loads(pickle.dumps(env)).render() == env.render()).all()


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_human_mode_opens_and_closes_a_window():
    from matplotlib import pyplot

    env = gym.make("STConnectivity-v0", graph="figure2", render_mode="human")
    env.reset(seed=0)
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


def test_record_video(tmp_path):
    inner = gym.make("STConnectivityRandom-v0", render_mode="rgb_array", max_tests=2)
    env = gym.wrappers.RecordVideo(inner, str(tmp_path / "video"))
    env.reset(seed=0), env.step(0), env.step(1)
    assert inner.render().dtype == np.uint8
    env.close()
    assert next((tmp_path / "video").glob("*.mp4")).stat().st_size > 1000
