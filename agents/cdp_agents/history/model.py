"""The history model, which scores each candidate edge in the light of all the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cdp_agents.history.features import FEATURES, PLANNED, Candidates

# An untrained model prefers the planner's choice by this much, so that learning starts from it.
_HEAD_START = 4.0


class CandidateBatch(NamedTuple):
    """The candidates of some states, padded to one width."""

    edges: Tensor
    features: Tensor
    real: Tensor

    @classmethod
    def of(cls, states: Sequence[Candidates], device: torch.device) -> "CandidateBatch":
        sizes = np.array([len(each.edges) for each in states])
        real = np.arange(sizes.max()) < sizes[:, None]
        edges, features = np.zeros(real.shape, np.int64), np.zeros((*real.shape, FEATURES), "f4")
        edges[real], features[real] = map(np.concatenate, zip(*states, strict=True))
        return cls(*(torch.from_numpy(each).to(device) for each in (edges, features, real)))


class CandidateScorer(nn.Module):
    """Besides its features, each edge of the graph has a few numbers of its own to learn."""

    def __init__(self, edges: int, width: int) -> None:
        super().__init__()
        self.width = width
        self.own = nn.Embedding(edges, 8)
        self.encode = nn.Linear(FEATURES + 8, width)
        self.context = nn.Linear(width, width)
        self.mix = nn.Linear(width, width)
        self.head, self.direct = nn.Linear(width, 1), nn.Linear(FEATURES, 1)
        for weight in (self.own.weight, self.head.weight, self.direct.weight):
            nn.init.zeros_(weight)
        with torch.no_grad():
            self.direct.weight[0, PLANNED] = _HEAD_START

    def forward(self, batch: CandidateBatch) -> Tensor:
        """A logit for each candidate, and a very low one for padding."""
        hidden = self.encode(torch.cat([batch.features, self.own(batch.edges)], dim=-1)).relu()
        pooled = (hidden * batch.real[..., None]).amax(dim=1, keepdim=True)
        hidden = (self.mix(hidden) + self.context(pooled)).relu()
        logits = self.head(hidden) + self.direct(batch.features)
        return logits[..., 0].masked_fill(~batch.real, -1e9)
