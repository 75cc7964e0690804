import secrets
import socket
import tempfile

import numpy as np
import pytest

from cdp_agents import ImitationSettings, load_network
from cdp_agents.training.imitation import _collect
from cdp_cli import benchmark
from cdp_gym import builtin_graph
from cdp_gym.generators import erdos_renyi
from cdp_gym.parallel import Workers

GRAPHS = [erdos_renyi(40, 160, seed=0), *(builtin_graph(f"dag-paper-12-{n}") for n in range(3))]


def test_a_real_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setenv("DIE_AT", "2")
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex())  # or Ray would write one to ~/.ray
    import ray
    from ray.cluster_utils import Cluster

    names, settings = (
        ["random", "adasub", "sample_policies:counted"],
        ImitationSettings(graphs=60, max_edges=9),
    )
    # Ray's socket paths must be short.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        monkeypatch.setenv("RAY_TMPDIR", folder)
        node = {"num_cpus": 2, "node_ip_address": "127.0.0.1", "include_dashboard": False}
        cluster = Cluster(True, head_node_args=node | {"object_store_memory": 10**8})
        try:
            assert cluster.address.startswith("127.0.0.1:")
            remote = benchmark(GRAPHS, names, episodes=10, ray=cluster.address)
            with Workers(ray=cluster.address) as workers:
                labels = _collect(load_network(), settings, 0, workers)
        finally:
            ray.shutdown()
            cluster.shutdown()
    assert (tmp_path / "calls.died").exists()
    for far, near in zip(remote, benchmark(GRAPHS, names, episodes=10), strict=True):
        assert {k: v for k, v in far.items() if "seconds" not in k} == {
            k: near[k] for k in far if "seconds" not in k
        }
    for far, near in zip(labels, _collect(load_network(), settings, 0, Workers()), strict=True):
        np.testing.assert_array_equal(far.regret, near.regret)


def test_a_dead_address_is_refused_at_once():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no Ray cluster answers"):
            benchmark(ray=f"127.0.0.1:{unused.getsockname()[1]}")
