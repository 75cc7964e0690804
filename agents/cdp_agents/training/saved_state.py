"""A model and its optimiser on disk, so that a stopped run can go on."""

from collections.abc import Mapping
from pathlib import Path

import torch
from torch import nn

from cdp_agents.training.tensor_files import read_tensors, write_tensors


def save_state(
    path: Path, kind: str, model: nn.Module, optimiser: torch.optim.Optimizer,
    counts: Mapping[str, int],
) -> None:  # fmt: skip
    # The first format version calls the model "network".
    tensors = {f"network/{name}": tensor for name, tensor in model.state_dict().items()}
    for index, moments in optimiser.state_dict()["state"].items():
        tensors |= {f"{index}/{name}": tensor for name, tensor in moments.items()}
    write_tensors(path, kind, tensors, {name: str(count) for name, count in counts.items()})


def restore_state(
    path: Path, kind: str, model: nn.Module, optimiser: torch.optim.Optimizer, *counts: str
) -> list[int]:
    """Load the last checkpoint and return the counts saved with it, or zeros if there is none."""
    if not path.exists():
        return [0] * len(counts)
    tensors, notes = read_tensors(path, kind)
    groups: dict[str, dict[str, torch.Tensor]] = {}
    for key, tensor in tensors.items():
        group, name = key.split("/")
        groups.setdefault(group, {})[name] = tensor
    model.load_state_dict(groups.pop("network"))
    moments = {int(index): group for index, group in groups.items()}
    optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
    return [int(notes[name]) for name in counts]
