"""What worked in a release still works. Each release has a folder here; never edit its files."""

import inspect
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from sb3_contrib import MaskablePPO

import cdp_cli
from cdp_agents import GnnActorCritic, NativeVecEnv
from cdp_gym import Instance, Network, UncertainGraph
from release import behaviour, surface

# tools/check_distribution.py names records that it made under the oldest libraries.
RECORDS = Path(os.environ.get("CDP_GYM_RELEASE_RECORDS", Path(__file__).parent))
RELEASES = sorted(path.parent for path in RECORDS.glob("*/names.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def assert_holds(then, now, free=(), place=""):
    """`now` has every key of `then`, with the same value unless the key is `free`."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then.keys() - set(free):
            assert_holds(then[key], now[key], free, f"{place}/{key}")
    elif isinstance(then, list):
        assert len(then) == len(now), place
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_holds(*pair, free, f"{place}/{index}")
    else:
        expected = pytest.approx(then, rel=1e-9, abs=1e-9) if isinstance(then, float) else then
        assert now == expected, place


def test_every_release_is_recorded():
    assert {"6cef299", "13fb3fe"} <= {folder.name for folder in RELEASES}


def test_public_names_keep_their_places_and_signatures(release):
    then = recorded(release, "names")
    now = {name: surface.describe(surface.find(name)) for name in then}
    assert surface.losses(then, now) == []
    for name in then:
        module, attribute = name.split(":")
        assert attribute in surface.find(f"{module}:__all__")


def test_policies_keep_their_names_and_options(release):
    assert surface.losses(recorded(release, "policies"), surface.describe_policies()) == []


def test_commands_keep_their_flags(release):
    then, now = recorded(release, "flags"), surface.describe_commands()
    assert surface.losses(then, now) == []
    for command, flags in then.items():
        assert [
            f for f, facts in now[command].items() if facts["required"] and f not in flags
        ] == []


@pytest.mark.slow
def test_benchmark_takes_every_flag_of_its_command_as_a_keyword(release, tmp_path):
    """Its signature has only `**options`, so the names' record cannot show these."""
    flags = recorded(release, "flags")["benchmark"]
    options = {
        flag[2:].replace("-", "_"): facts["default"]
        for flag, facts in flags.items()
        if flag.startswith("--") and flag not in ("--json", "--policies") and "negates" not in facts
    }
    calls = []
    options |= {"out": tmp_path, "progress": lambda *counts: calls.append(counts)}
    (row,) = cdp_cli.benchmark("figure2", "optimal", **options)
    assert (row["expected_cost"], calls[-1]) == (7, (2, 2))


@pytest.mark.parametrize("name", behaviour.COMMANDS)
def test_json_outputs_keep_their_keys_and_meanings(release, cli, name):
    now = cli(*behaviour.COMMANDS[name].split(), "--json", stdin=behaviour.ANSWERS).json()
    free = behaviour.FREE_VALUES + (behaviour.FREE_IN_TRAINING if name == "train" else ())
    assert_holds(recorded(release, "outputs")[name], now, free)


@pytest.mark.slow
def test_reproduce_keeps_its_keys(release, cli, data, monkeypatch):
    behaviour.shrink_reproduce(monkeypatch.setattr)
    rows = cli("reproduce", "--quick", "--jobs", 1, "--out", "r", "--data", data, "--json").json()
    assert set(recorded(release, "outputs")["reproduce"]) <= set.intersection(*map(set, rows))


@pytest.mark.parametrize("mode", behaviour.MODES)
@pytest.mark.parametrize("name", behaviour.ENVIRONMENTS)
def test_seeded_episodes_are_the_same(release, name, mode):
    then, now = recorded(release, "episodes")[f"{name}/{mode}"], behaviour.play(name, mode)
    assert then["terminated"] > 0 < then["truncated"]
    assert_holds(then, now)
    # A new key in `info` harms nobody, but one in the observation changes the space.
    assert {key for key in now if ".observation" in key} <= then.keys()


def test_pickled_graphs_load(release):
    graph, network, instance = pickle.loads((release / "graphs.pickle").read_bytes())
    fresh_graph, fresh_network, fresh_instance = behaviour.graphs_to_pickle()
    assert (type(graph), type(network), type(instance)) == (UncertainGraph, Network, Instance)
    assert graph.fingerprint == recorded(release, "stored")["fingerprint"]
    assert (graph.edges, graph.name) == (fresh_graph.edges, fresh_graph.name)
    assert (network.graph(), instance) == (fresh_network.graph(), fresh_instance)


def test_a_zip_with_the_gnn_actor_critic_loads_and_learns_on(release):
    model = MaskablePPO.load(release / "gnn_actor_critic.zip", NativeVecEnv(behaviour.RANDOM, 2))
    assert type(model.policy) is GnnActorCritic
    chances = recorded(release, "stored")["chances"]
    np.testing.assert_allclose(behaviour.action_chances(model), chances, atol=1e-5)
    assert model.learn(64, reset_num_timesteps=False).num_timesteps == 128


def _function(parameters):
    namespace = {}
    exec(f"def function({parameters}): pass", namespace)
    return surface.describe(namespace["function"])


@pytest.mark.parametrize(
    ("parameters", "loss"),
    [
        ("a, b=1, *, c=2, **rest", None),
        ("a=0, b=1, d=3, c=2, *more, e=4, **others", None),
        ("a, *, c=2, **rest", "b is gone"),
        ("a, b=1, *, c=2", "rest is gone"),
        ("a, d=0, b=1, *, c=2, **rest", "b has moved"),
        ("a, *, b=1, c=2, **rest", "b is now KEYWORD_ONLY"),
        ("a, b=5, *, c=2, **rest", "the default of b was 1, and is 5"),
        ("a, b=1, *, c=2, d, **rest", "d is new and has no default"),
    ],
)
def test_the_check_passes_additions_and_fails_changed_signatures(parameters, loss):
    found = surface.losses(_function("a, b=1, *, c=2, **rest"), _function(parameters))
    assert found == ([f": {loss}"] if loss else [])


def test_the_check_fails_lost_members_and_changed_values(monkeypatch):
    then = {"graph": surface.describe(UncertainGraph), "names": surface.describe(("a", "b"))}
    monkeypatch.delattr(UncertainGraph, "edge_name")
    monkeypatch.setattr(UncertainGraph, "added", inspect.signature, raising=False)
    now = {"graph": surface.describe(UncertainGraph), "names": surface.describe(("a", "c", "b"))}
    assert surface.losses(then, now) == ["/graph/members/edge_name is gone"]
    assert surface.losses(surface.describe(("a", "b")), surface.describe(("b", "a")))
    assert surface.losses(surface.describe(2), surface.describe(3))
    with pytest.raises(AssertionError):
        assert_holds({"cost": 1.0}, {"cost": 1.001})
    with pytest.raises(AssertionError):
        assert_holds({"seconds": 1.0}, {}, free=["seconds"])
