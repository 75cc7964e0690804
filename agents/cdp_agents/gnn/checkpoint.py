"""The model's weights as a safetensors file, which holds no pickle."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import torch
from torch import nn

from cdp_agents.gnn.inference import check_module
from cdp_agents.gnn.model import (
    CORRECTORS,
    Corrector,
    EdgeScorer,
    InfluenceScorer,
    attach,
    correctors_of,
    weights_for,
)
from cdp_agents.gnn.numpy_model import (
    FORMATS,
    INFLUENCE_FORMAT,
    SHIPPED,
    SHIPPED_PPO,
    SHIPPED_V1,
    SHIPPED_V2,
    NumpyScorer,
    named_roles,
    named_shape,
)
from cdp_agents.training.tensor_files import WEIGHTS_FORMAT, read_tensors, write_tensors
from cdp_gym.support.files import PathLike

OWN_WEIGHTS_FORMAT = "cdp-gym-own-model"
Tensors = dict[str, torch.Tensor]
Model = TypeVar("Model", EdgeScorer, InfluenceScorer, Corrector)
# The version of the format that added each corrector.
_ADDED_IN = {"slack": 2, "large": 3}
_SHIPPED = {"gnn": SHIPPED, "gnn-v1": SHIPPED_V1, "gnn-v2": SHIPPED_V2, "gnn-ppo": SHIPPED_PPO}


def save_model(model: nn.Module, path: PathLike) -> None:
    """Write a model's weights as a safetensors file.

    Args:
        model: One of the project's models, or one of your own.
        path: The file, which is replaced atomically.
    """
    if type(model) is EdgeScorer:
        shape = {"width": str(model.width), "depth": str(model.depth)}
        for role, each in correctors_of(model).items():
            shape |= {f"{role}_width": str(each.width), f"{role}_depth": str(each.depth)}
            shape |= {"version": str(_ADDED_IN[role])}
        write_tensors(path, WEIGHTS_FORMAT, model.state_dict(), shape)
    elif type(model) is InfluenceScorer:
        shape = {"width": str(model.width), "depth": str(model.depth)}
        write_tensors(path, INFLUENCE_FORMAT, model.state_dict(), shape)
    else:
        write_tensors(path, OWN_WEIGHTS_FORMAT, model.state_dict(), {"model": type(model).__name__})


def load_model(path: PathLike = SHIPPED, model: nn.Module | None = None) -> Any:
    """Read a model's weights.

    Args:
        path: A file that `save_model` or a trainer wrote. The default is the shipped weights.
        model: The model to load them into. One of your own is needed, as the file holds no code.

    Returns:
        That model or else a new one on the CPU, in evaluation mode. It is an `EdgeScorer`, unless
        the file holds the influence model of `gnn-ppo`.

    Raises:
        ValueError: If the file is damaged, of another kind, or from a later release.
    """
    tensors, notes = read_tensors(path, *FORMATS, OWN_WEIGHTS_FORMAT)
    if model is not None:
        check_module(model)
    elif notes["format"] == OWN_WEIGHTS_FORMAT:
        raise ValueError(
            f"{path} holds the weights of a {notes.get('model')}, but not its code; pass one as "
            "model=, or add [model=module:name] to the path, naming what builds one"
        )
    fault = "the model that they name" if model is None else f"the given {type(model).__name__}"
    try:
        model = _named_model(notes) if model is None else model
        if notes["format"] == WEIGHTS_FORMAT:
            tensors = _match_correctors(model, tensors, notes)
        model.load_state_dict(tensors)
    except (KeyError, ValueError, RuntimeError):
        raise ValueError(f"{path}: the weights do not match {fault}") from None
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ValueError(f"{path}: some weights are not finite")
    return model.eval()


def torch_model(scorer: NumpyScorer) -> nn.Module:
    """A module with a copy of the scorer's weights."""
    model = _named_model(scorer.notes)
    tensors = {name: torch.from_numpy(array.copy()) for name, array in scorer.weights.items()}
    model.load_state_dict(_match_correctors(model, tensors, scorer.notes))
    return model.eval()


def find_weights(name: str) -> Path:
    """The file that a trainer's `init` names."""
    path = _SHIPPED.get(name, Path(name))
    return path / "agent.safetensors" if path.is_dir() else path


def load_first_model(name: str, own: nn.Module | None = None) -> Any:
    """The model that `init` names, for a trainer that shows it the 47 inputs."""
    if isinstance(model := load_model(find_weights(name), own), InfluenceScorer):
        raise ValueError(f"{name} is an influence model, which only gnn-ppo on a named task trains")
    return model


def save_network(network: EdgeScorer, path: PathLike) -> None:
    """The older name of `save_model`.

    Args:
        network: The model.
        path: The file to write.
    """
    save_model(network, path)


def load_network(path: PathLike = SHIPPED) -> EdgeScorer:
    """The older name of `load_model`. It is `cdp_gym.load_network` that reads a graph.

    Args:
        path: The file of weights.

    Returns:
        The model.
    """
    return load_model(path)


def _match_correctors(model: nn.Module, tensors: Tensors, notes: Mapping[str, str]) -> Tensors:
    """Give an `EdgeScorer` the correctors that the file has. Other models do without."""
    if type(model) is not EdgeScorer:
        return weights_for(tensors)
    for role in named_roles(notes):
        attach(model, _empty_model(CORRECTORS[role], notes, f"{role}_").to(model.device))
    return tensors


def _named_model(notes: Mapping[str, str]) -> nn.Module:
    if notes.get("format") == INFLUENCE_FORMAT:
        return _empty_model(InfluenceScorer, notes, "")
    return _empty_model(EdgeScorer, notes, "")


def _empty_model(kind: type[Model], notes: Mapping[str, str], prefix: str) -> Model:
    width, depth = named_shape(notes, prefix)
    with torch.random.fork_rng([]):  # loading should not disturb a caller's seed
        return kind(width, depth)
