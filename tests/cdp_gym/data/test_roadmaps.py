import hashlib
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from cdp_baselines import benchmark
from cdp_gym import load_dataset, load_roadmap, verdict
from cdp_gym.data import roadmaps

ARCS = ["1 2 1 0.5", "2 3 1 0.9", "3 1 2 0.5", "4 3 2 0.4", "5 1 3 0.9", "6 2 3 0.4"]
EDGE_WORLDS = np.array([[1, 0, 1], [0, 1, 0], [1, 1, 0], [0, 0, 1]])
ARC_WORLDS = EDGE_WORLDS[:, [0, 1, 0, 2, 1, 2]]


def write(folder, arcs=ARCS, results=ARC_WORLDS, train=(4, 1, 2), test=(3,), goal="3"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "graph.txt").write_text(
        "\n".join(["NumVertices: 3", f"NumEdges: {len(arcs)}", *arcs])
    )
    (folder / "start_idx.dat").write_text("1\n")
    (folder / "goal_idx.dat").write_text(goal)
    (folder / "coord_set.dat").write_text("0,0\n0.5,0.1\n1,0\n")
    for name, value in {"coll_check_results": results, "train_id": train, "test_id": test}.items():
        savemat(folder / f"{name}.mat", {name: value})
    return folder


@pytest.mark.parametrize(
    "form", [{}, {"results": csc_matrix(ARC_WORLDS * 1.0)}, {"arcs": ARCS[::-1]}]
)
def test_any_folder_in_the_format(form, tmp_path):
    roadmap = load_roadmap(write(tmp_path / "mine", **form))
    graph = roadmap.graph
    assert [edge[:2] for edge in graph.edges] == [(2, 1), (3, 1), (3, 2)]
    assert (graph.source, graph.target, graph.directed, graph.name) == (1, 3, False, "mine")
    assert roadmap.train.tolist() == graph.history.tolist() == EDGE_WORLDS[[3, 0, 1]].tolist()
    assert roadmap.test.tolist() == EDGE_WORLDS[[2]].tolist()
    assert graph.p == pytest.approx([0.335, 0.335, 0.665])
    assert (graph.cost.tolist(), roadmap.lengths.tolist()) == ([1, 1, 1], [0.5, 0.9, 0.4])
    assert (roadmap.positions[1].tolist(), roadmap.credit) == ([0.5, 0.1], "")


def test_arcs_stay_arcs_unless_all_have_a_reverse(tmp_path):
    graph = load_roadmap(write(tmp_path, ARCS[:5], ARC_WORLDS[:, :5])).graph
    assert (graph.directed, graph.num_edges) == (True, 5)
    write(tmp_path, results=np.eye(4, 6))
    with pytest.raises(ValueError, match="arc 1 and its reverse, arc 3, differ in world 1"):
        load_roadmap(tmp_path)
    assert load_roadmap(tmp_path, directed=True).graph.num_edges == 6


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"arcs": [*ARCS[:5], "6 2 4 0.4"]}, "line 8: ids run"),
        ({"arcs": [*ARCS[:5], "6 0 3 0.4"]}, "line 8: ids run"),
        ({"arcs": [*ARCS[:5], "6 2 3"]}, "line 8: '6 2 3' is not"),
        ({"arcs": [*ARCS[:5], "5 2 3 0.4"]}, "same id"),
        ({"arcs": [*ARCS[:5], ""]}, "has 6 arcs, but lists 5"),
        ({"results": ARC_WORLDS.T}, "4 columns for 6 arcs"),
        ({"results": ARC_WORLDS * 2}, "not 0 or 1"),
        ({"train": (0, 1)}, "ids from 1 to 4"),
        ({"test": (3, 3)}, "distinct"),
        ({"test": (1,)}, "world 1 is both"),
        ({"goal": "4"}, "goal_idx.dat: must hold one node"),
    ],
)
def test_faults_are_named(fault, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        load_roadmap(write(tmp_path, **fault))


def test_a_damaged_or_missing_file(tmp_path):
    (write(tmp_path) / "test_id.mat").write_bytes(b"MATLAB 5.0")
    with pytest.raises(ValueError, match=r"test_id.mat: not a readable"):
        load_roadmap(tmp_path)
    (tmp_path / "test_id.mat").unlink()
    with pytest.raises(ValueError, match=r"test_id.mat: No such file"):
        load_roadmap(tmp_path)


def test_by_name_from_a_data_folder(tmp_path):
    write(tmp_path / "roadmaps" / "dataset_mine")
    assert load_dataset("roadmaps/mine", tmp_path).graph() == load_roadmap("mine", tmp_path).graph
    (row,) = benchmark("roadmaps/mine", "lazysp", data=tmp_path)
    assert (row["expected_cost"], row["episodes"], row["past_days"]) == (1, 1, 3)
    assert benchmark(load_roadmap("mine", tmp_path), "lazysp")[0]["worlds"] == "recorded"
    with pytest.raises(ValueError, match=f"not in .* at commit {roadmaps.COMMIT}"):
        load_roadmap("roadmaps/2d_1", tmp_path)
    with pytest.raises(ValueError, match="nor one of the roadmaps roadmaps/2d_1"):
        load_roadmap("2d_9", tmp_path)
    write(tmp_path / "roadmaps" / "dataset_2d_1")
    with pytest.raises(ValueError, match="differs from the published 2d_1"):
        load_roadmap("2d_1", tmp_path)


@pytest.fixture
def served(monkeypatch, tmp_path):
    """Makes `2d_toy` the only roadmap, served on loopback from the folder that it yields."""
    folder = write(tmp_path / "site" / "dataset_2d_toy")
    parts = (hashlib.sha256(file.read_bytes()).digest() for file in sorted(folder.iterdir()))
    monkeypatch.setattr(
        roadmaps, "DIGESTS", {"2d_toy": hashlib.sha256(b"".join(parts)).hexdigest()}
    )
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder.parent)
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    assert roadmaps.DOWNLOADS.endswith("/caf033d181f100aa2306c3d9cb076f4d645688ba")
    monkeypatch.setattr("cdp_gym.data.downloads.BACK_OFF", (0,))
    monkeypatch.setattr(roadmaps, "DOWNLOADS", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("CDP_GYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield folder
    server.shutdown()
    server.server_close()


def test_downloads_once(served):
    first = load_roadmap("roadmaps/2d_toy")
    shutil.rmtree(served)
    assert load_roadmap("roadmaps/2d_toy").graph == first.graph
    assert "Choudhury" in first.credit
    assert first.positions.shape == (3, 2)


def test_a_bad_download_leaves_nothing(served, tmp_path):
    (served / "goal_idx.dat").write_text("2")
    with pytest.raises(ValueError, match="wrong checksum"):
        load_roadmap("2d_toy")
    (served / "test_id.mat").unlink()
    with pytest.raises(ValueError, match="could not fetch 2d_toy"):
        load_roadmap("2d_toy")
    assert list((tmp_path / "cache" / "data" / "roadmaps").iterdir()) == []


@pytest.mark.parametrize(
    ("name", "edges", "directed"), [("2d_1", 923, False), ("heli_canyon_1", 1467, True)]
)
def test_the_published_roadmaps(name, edges, directed, data):
    roadmap = load_roadmap(name, data)
    assert (roadmap.train.shape, roadmap.test.shape) == ((900, edges), (100, edges))
    assert (roadmap.graph.directed, roadmap.positions is None) == (directed, directed)
    assert all(verdict(roadmap.graph, world.astype(int)) for world in roadmap.test)
    assert "Carnegie Mellon" in roadmap.credit
