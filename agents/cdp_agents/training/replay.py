"""Labelled examples on disk, one file a round, so that a resumed run need not label them again."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from cdp_agents.gnn.checkpoint import read_tensors, write_tensors
from cdp_agents.gnn.views import View
from cdp_agents.training.labels import Example

_FORMAT = "cdp-gym-examples"
_FIELDS = (*View._fields, "regret")


def save_examples(path: Path, examples: Sequence[Example]) -> None:
    tensors = {}
    columns = zip(*((*example.view, example.regret) for example in examples), strict=True)
    for name, column in zip(_FIELDS, columns, strict=True):
        tensors[name] = torch.from_numpy(np.concatenate(column))
        tensors[f"{name}.ends"] = torch.from_numpy(np.cumsum([len(part) for part in column]))
    write_tensors(path, _FORMAT, tensors, {})


def load_examples(path: Path) -> list[Example]:
    tensors, _ = read_tensors(path, _FORMAT)
    columns = [
        np.split(tensors[name].numpy(), tensors[f"{name}.ends"].numpy()[:-1]) for name in _FIELDS
    ]
    return [Example(View(*row[:-1]), row[-1]) for row in zip(*columns, strict=True)]
