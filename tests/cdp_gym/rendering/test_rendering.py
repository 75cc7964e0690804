import pickle
from dataclasses import replace
from itertools import combinations

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from cdp_gym import (
    Network,
    UncertainGraph,
    certificate,
    initial_state,
    load_dataset,
    make_policy,
    sample_world,
    verdict,
)
from cdp_gym.generators import erdos_renyi
from cdp_gym.rendering import picture
from cdp_gym.rendering.layout import place_nodes
from cdp_gym.rendering.scene import MOST_SHOWN, Stage
from plain_networks import feeder, lattice_network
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


def germany50():
    pytest.importorskip("topohub")
    network = load_dataset("topohub/sndlib/germany50")
    return replace(network, p=np.full(88, 0.8), cost=np.ones(88)).graph("Kiel", "Muenchen")


def drawn(graph, state):
    figure = picture.new_figure(in_window=False)
    stage = Stage(graph)
    picture.draw(figure, stage.scene(state), stage)
    picture.pixels(figure)
    return figure.axes[0]


@pytest.mark.parametrize("make", [germany50, lambda: erdos_renyi(200, 500, seed=0)])
def test_a_frame_has_every_link_and_few_labels_which_keep_apart(make):
    graph = make()
    state, policy, world = initial_state(graph), make_policy("intsort", graph), sample_world(graph)
    assert len(drawn(graph, state).texts) == 3  # the terminals and the caption
    while verdict(graph, state) is None:
        edge = policy(state)
        state[edge] = world[edge]
    axes = drawn(graph, state)
    lines = [len(each.get_segments()) for each in axes.collections if hasattr(each, "get_segments")]
    assert lines == [certificate(graph, state).sum(), *((state == s).sum() for s in (2, 0, 1))]
    boxes = [text.get_window_extent() for text in axes.texts]
    assert 3 < len(boxes) < 25
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_nodes_stand_where_the_data_set_puts_them():
    graph = germany50()
    given = np.array([graph.positions[node] for node in graph.nodes])
    for positions in (graph.positions, dict(list(graph.positions.items())[5:])):
        points = place_nodes(Network.of(graph.replace(positions=positions)), 7, 4, 0.25)
        assert np.corrcoef(points.real, given[:, 0])[0, 1] > 0.95
        assert np.corrcoef(points.imag, given[:, 1])[0, 1] > 0.95
        assert min(abs(a - b) for a, b in combinations(points, 2)) > 0.2


@pytest.mark.parametrize("side", [8, 30])
def test_without_positions_a_grid_is_laid_out_as_one(side):
    grid = nx.grid_2d_graph(side, side)
    nodes = list(grid)
    ends = np.array([[nodes.index(node) for node in edge] for edge in grid.edges])
    points = place_nodes(Network(tuple(nodes), *ends.T), 5, 5, 0)
    true = np.array([complex(*node) for node in nodes])
    assert np.corrcoef(*(np.abs(at[:, None] - at).ravel() for at in (points, true)))[0, 1] > 0.97


@pytest.mark.parametrize("scale", [0, 1e-300, 1e300])
def test_odd_positions_and_stray_parts_still_give_places_in_the_frame(scale):
    positions = {node: (scale * node, 0) for node in range(5)}
    ends = np.array([[0, 1], [1, 1], [2, 3], [3, 5]]).T
    points = place_nodes(Network(tuple(range(6)), *ends, positions=positions), 7, 4, 0.25)
    assert ((points.real >= 0) & (points.real <= 7) & (points.imag >= 0) & (points.imag <= 4)).all()
    assert len(set(points[[0, 1, 2, 3, 5]])) == 5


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


@pytest.mark.slow
def test_record_video(tmp_path):
    inner = gym.make("STConnectivityRandom-v0", render_mode="rgb_array", max_tests=2)
    env = gym.wrappers.RecordVideo(inner, str(tmp_path / "video"))
    env.reset(seed=0), env.step(0), env.step(1)
    assert inner.render().dtype == np.uint8
    env.close()
    assert next((tmp_path / "video").glob("*.mp4")).stat().st_size > 1000


def test_sites_known_links_and_directions_are_drawn_as_stated():
    graph, state = feeder(), initial_state(feeder())
    state[[14, 15]] = 0
    axes = drawn(graph, state)
    texts = [text.get_text() for text in axes.texts]
    assert texts.count("source") == 2
    assert [text[2] for text in texts if text.startswith("\u25c7")].count("\u2717") == 2
    assert texts[-1] == "Grid or Hydro to Hospital: not connected; 2 tested, cost 55"
    assert len(axes.patches) == len(graph.one_way)

    large = lattice_network(9, 12, sites=2, one_way=0.2).graph()
    axes = drawn(large, initial_state(large))
    lines = sum(
        len(each.get_segments()) for each in axes.collections if hasattr(each, "get_segments")
    )
    diamonds = sum(len(line.get_xdata()) for line in axes.lines if line.get_marker() == "D")
    assert (lines, diamonds) == (large.num_links, 2)
