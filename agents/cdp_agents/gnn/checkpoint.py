"""The model's weights as a safetensors file, which holds no pickle."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from cdp_agents.gnn.model import EdgeScorer
from cdp_gym.support.files import PathLike, replacing
from cdp_gym.support.versions import check_version

# The version covers the features and the architecture as well as the file's layout.
WEIGHTS_FORMAT, VERSION = "cdp-gym-gnn", 1
SHIPPED = Path(__file__).parent / "weights" / "gnn.safetensors"
_LARGEST_WIDTH, _LARGEST_DEPTH = 1024, 64

Tensors = dict[str, torch.Tensor]


def save_model(model: EdgeScorer, path: PathLike) -> None:
    """Write a model's weights as a safetensors file.

    Args:
        model: The model.
        path: The file, which is replaced atomically.
    """
    shape = {"width": str(model.width), "depth": str(model.depth)}
    write_tensors(path, WEIGHTS_FORMAT, model.state_dict(), shape)


def load_model(path: PathLike = SHIPPED) -> EdgeScorer:
    """Read a model's weights.

    Args:
        path: A file that `save_model` or a trainer wrote. The default is the shipped weights.

    Returns:
        The model, on the CPU and in evaluation mode.

    Raises:
        ValueError: If the file is damaged, of another kind, or from a later release.
    """
    tensors, notes = read_tensors(path, WEIGHTS_FORMAT)
    try:
        width, depth = int(notes["width"]), int(notes["depth"])
        if not (0 < width <= _LARGEST_WIDTH and 0 < depth <= _LARGEST_DEPTH):
            raise ValueError
        with torch.random.fork_rng([]):  # loading should not disturb a caller's seed
            model = EdgeScorer(width, depth)
        model.load_state_dict(tensors)
    except (KeyError, ValueError, RuntimeError):
        raise ValueError(f"{path}: the weights do not match the model that they name") from None
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ValueError(f"{path}: some weights are not finite")
    return model.eval()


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


def write_tensors(path: PathLike, kind: str, tensors: Tensors, notes: Mapping[str, str]) -> None:
    tensors = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    header = {"format": kind, "version": str(VERSION), "sha256": _digest(tensors), **notes}
    with replacing(path) as scratch:
        scratch.write_bytes(save(tensors, header))


def read_tensors(path: PathLike, kind: str) -> tuple[Tensors, dict[str, str]]:
    try:
        with safe_open(path, framework="pt") as file:
            notes = file.metadata() or {}
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ValueError(f"{path}: not a readable safetensors checkpoint ({error})") from None
    if notes.get("format") != kind:
        raise ValueError(f"{path}: not a {kind} checkpoint (its format is {notes.get('format')!r})")
    version = notes.get("version", "")
    check_version(f"{path}: checkpoint", int(version) if version.isdecimal() else version, VERSION)
    if notes.get("sha256") != _digest(tensors):
        raise ValueError(f"{path}: the checkpoint is corrupt, as its checksum does not match")
    return tensors, notes


def _digest(tensors: Tensors) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()
