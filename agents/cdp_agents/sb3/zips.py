"""Reads Stable-Baselines3's zip files: this project's own, and anyone else's."""

import base64
import io
import json
import pickle
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import DQN, PPO

from cdp_agents.sb3.agent import has_memory, sb3_agent, takes_masks, was_normalized
from cdp_agents.sb3.own_actor import OwnActorCritic
from cdp_agents.sb3.policy import Sb3Policy
from cdp_gym.agent import Agent
from cdp_gym.data.builtin import AnyGraph, as_graph
from cdp_gym.envs.observation import graph_space, padding_of, state_space
from cdp_gym.graph import UncertainGraph, bare_fingerprint, same_problem
from cdp_gym.support.versions import check_version

# `train` saves this attribute with the model: the format's version, the graph and the mask.
# Version 2 is written only with a `model` of the user's own, which it names.
NOTES, NOTES_VERSION = "cdp_gym_notes", 2

MASKS = ("untested", "relevant", "none")
# The first of these that a zip's description mentions says which class loads it. PPO loads the
# zips of the other actor-critics, such as A2C.
_ALGORITHMS = {
    b"maskable": MaskablePPO,
    b"recurrent.policies": RecurrentPPO,
    b"qrdqn.policies": QRDQN,
    b"dqn.policies": DQN,
}


def load_zip(
    path: Path, graph: UncertainGraph, mask: str, trained_on: AnyGraph | None, as_played: bool
) -> Sb3Policy | Agent:
    """A policy, which keeps to legal edges. With `as_played`, an `Agent` if it had no mask."""
    if mask not in ("", *MASKS):
        raise ValueError(f"mask must be one of {', '.join(MASKS)}, not {mask!r}")
    with _reading(path), zipfile.ZipFile(path) as archive:
        about = json.loads(archive.read("data"))
    if (notes := about.get(NOTES)) is not None:
        model, own_mask = _own_model(path, about, graph), notes.get("mask", "untested")
    else:
        model, own_mask = _outside_model(path, graph), ""
    one_graph = not isinstance(model.observation_space, gym.spaces.Dict)
    if one_graph and trained_on is not None and not same_problem(as_graph(trained_on), graph):
        raise ValueError(f"{path} was trained on another graph than {graph.name}")
    used = mask or own_mask or ("untested" if takes_masks(model) or not as_played else "none")
    if has_memory(model) and used != "none":
        raise ValueError(
            f"{path} has a memory, so only benchmark or sb3_agent can play it, unmasked"
        )
    if used == "none" and not as_played:
        raise ValueError("a policy keeps to untested edges, so mask=none is only for benchmark")
    made: Sb3Policy | Agent
    if used == "none":
        made = sb3_agent(model, _env_for(model, graph), masks=False, name=str(path))
    else:
        made = Sb3Policy(graph, model, used == "relevant")
    if notes is None or mask:
        made.method = "no mask" if used == "none" else f"mask={used}"
    if notes is None:
        made.note = _assumptions(model, mask_given=bool(mask), graph_given=trained_on is not None)
    return made


def load_algorithm(path: Path, env: Any = None, device: Any = "cpu") -> Any:
    """Load a whole zip file. It holds pickles, so it must come from someone whom you trust."""
    with _reading(path):
        with zipfile.ZipFile(path) as archive:
            about = archive.read("data")
        kind: Any = next((kind for mark, kind in _ALGORITHMS.items() if mark in about), PPO)
        return kind.load(path, env, device)


def _own_model(path: Path, about: dict[str, Any], graph: UncertainGraph) -> Any:
    """Rebuilt from its weights, as pickles break between versions. A user's model is unpickled."""
    notes = about[NOTES]
    check_version(f"{path}: checkpoint", notes.get("version"), NOTES_VERSION)
    if notes.get("graph") != bare_fingerprint(graph):
        raise ValueError(f"{path} was trained on another graph than {graph.name}")
    spaces = state_space(graph.num_edges), gym.spaces.Discrete(graph.num_edges)
    with _reading(path), zipfile.ZipFile(path) as archive, torch.random.fork_rng([]):
        shape = about["policy_kwargs"]
        model: MaskableActorCriticPolicy
        if "model" in notes:
            # The library's `json_to_data` would turn a missing class into a mere warning.
            shape = pickle.loads(base64.b64decode(shape[":serialized:"]))
            model = OwnActorCritic(*spaces, lambda _: 0.0, **shape)
        else:
            model = MaskableActorCriticPolicy(*spaces, lambda _: 0.0, shape["net_arch"])
        weights = io.BytesIO(archive.read("policy.pth"))
        model.load_state_dict(torch.load(weights, "cpu", weights_only=True))
    return model


def _outside_model(path: Path, graph: UncertainGraph) -> Any:
    algorithm = load_algorithm(path)
    space, actions = algorithm.observation_space, algorithm.action_space
    slots = int(getattr(actions, "n", 0))
    if slots and space == state_space(slots):
        if slots != graph.num_edges:
            raise ValueError(f"{path} was not trained on a graph of {graph.num_edges} edges")
    elif not _is_padded_graph(space, slots) or was_normalized(algorithm):
        raise ValueError(
            f"{path} was trained behind wrappers, or in another environment; load it yourself, "
            "and score cdp_agents.sb3_agent(model, env) or cdp_gym.Agent(act, env)"
        )
    else:
        _env_for(algorithm, graph).reset(options={"graph": graph})  # refused unless it fits
    return algorithm.policy


def _is_padded_graph(space: gym.Space[Any], slots: int) -> bool:
    if not isinstance(space, gym.spaces.Dict) or not {"node_mask", "edge_mask"} <= space.keys():
        return False
    return space == graph_space(padding_of(space)[0], slots)


def _env_for(model: Any, graph: UncertainGraph) -> gym.Env[Any, Any]:
    if not isinstance(model.observation_space, gym.spaces.Dict):
        return gym.make("STConnectivity-v0", graph=graph)
    nodes, edges = padding_of(model.observation_space)
    return gym.make(
        "STConnectivityRandom-v0", generator=lambda _: graph, max_nodes=nodes, max_edges=edges
    )


def _assumptions(model: Any, mask_given: bool, graph_given: bool) -> str:
    """What the file leaves open, and how to settle it."""
    notes = []
    if takes_masks(model) and not mask_given:
        notes.append(
            "The file does not record its mask, so mask=untested was assumed; to change that, "
            "add [mask=relevant] or [mask=none] to its name."
        )
    if not (graph_given or isinstance(model.observation_space, gym.spaces.Dict)):
        notes.append(
            "The file does not record its graph, so it was assumed to be trained on the one that "
            "it played; add [trained_on=GRAPH] to have that checked."
        )
    return " ".join(notes)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # unpickling can raise anything
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{path}: not a readable MaskablePPO, PPO or DQN model ({cause})"
        ) from None
