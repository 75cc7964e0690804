"""The GNN: messages pass between arcs, their nodes, and the whole view."""

from collections.abc import Collection, Mapping
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import relu

from cdp_agents.gnn import influences
from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.features import FEATURES
from cdp_agents.gnn.numpy_model import CORRECTOR_FEATURES, MASKED, PROMISE, PROMISE_WEIGHT, role_of


def _sum_by(index: Tensor, rows: Tensor, size: int) -> Tensor:
    return rows.new_zeros(size, rows.shape[1]).index_add_(0, index, rows)


def mean_by(index: Tensor, rows: Tensor, size: int) -> Tensor:
    return _sum_by(index, rows, size) / torch.bincount(index, minlength=size).clamp(min=1)[:, None]


class _Pool(nn.Module):
    """A weighted mean of each view's arcs, so that a large view is not drowned by its fringe."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gate = nn.Linear(width, 1)

    def forward(self, arcs: Tensor, batch: Batch) -> Tensor:
        weight, views = torch.exp(6 * torch.tanh(self.gate(arcs) / 6)), len(batch.untested)
        return _sum_by(batch.view, weight * arcs, views) / _sum_by(batch.view, weight, views)


class _Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.node_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.to_node = nn.Linear(2 * width, width)
        self.from_node = nn.Linear(width, 2 * width)
        self.pool, self.from_view = _Pool(width), nn.Linear(width, width)
        self.from_arc, self.to_arc = nn.Linear(width, width), nn.Linear(width, width)

    def forward(
        self, arcs: Tensor, messages: Tensor, nodes: Tensor, batch: Batch
    ) -> tuple[Tensor, Tensor, Tensor]:
        sums = [_sum_by(end, messages, batch.num_nodes) for end in (batch.head, batch.tail)]
        nodes = nodes + self.to_node(torch.cat(sums, dim=1))
        as_tail, as_head = self.from_node(relu(self.node_norm(nodes))).chunk(2, dim=1)
        normed = self.norm(arcs)
        messages = relu(
            self.from_arc(normed)
            + as_tail.index_select(0, batch.tail)
            + as_head.index_select(0, batch.head)
            + self.from_view(self.pool(normed, batch)).index_select(0, batch.view)
        )
        return arcs + self.to_arc(messages), messages, nodes


class _Scorer(nn.Module):
    def __init__(self, features: int, width: int, depth: int) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.embed = nn.Sequential(nn.Linear(features, width), nn.ReLU(), nn.Linear(width, width))
        self.layers = nn.ModuleList(_Layer(width) for _ in range(depth))
        self.norm, self.pool = nn.LayerNorm(width), _Pool(width)
        self.score = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))

    @property
    def device(self) -> torch.device:
        """The device that holds the weights."""
        return self.norm.weight.device

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """A logit for each edge of each view, `MASKED` unless untested, and each view's summary."""
        arcs = self.embed(batch.features)
        messages, nodes = relu(arcs), arcs.new_zeros(batch.num_nodes, self.width)
        for layer in self.layers:
            arcs, messages, nodes = layer(arcs, messages, nodes, batch)
        arcs = self.norm(arcs)
        # An undirected edge is as good as its two arcs together.
        hidden = _sum_by(batch.slot, self.score[:2](arcs), batch.untested.numel())
        count = _sum_by(batch.slot, arcs.new_ones(len(arcs), 1), len(hidden)).clamp(min=1)
        logits = 4 * self.score[2](hidden / count).view(batch.untested.shape)
        return logits.masked_fill(~batch.untested, MASKED), self.pool(arcs, batch)


class EdgeScorer(_Scorer):
    """The graph neural network, which scores edges. One set of weights serves graphs of any size.

    One that was trained on large graphs has more models as its attributes `slack_model` and
    `large_model`, which `GnnPolicy` asks in its place while many edges can still matter.

    Args:
        width: How many numbers describe each arc and each node.
        depth: How many rounds of messages pass between them.
    """

    def __init__(self, width: int = 64, depth: int = 6) -> None:
        super().__init__(FEATURES, width, depth)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """Load weights as any module does. A slack or large model stays only if both sides have it.

        Args:
            state_dict: The weights of an `EdgeScorer` of the same shape.
            *args: As for `torch.nn.Module.load_state_dict`.
            **kwargs: Likewise.

        Returns:
            The missing and the unexpected keys.
        """
        keep_correctors(self, {*map(role_of, state_dict)})
        return super().load_state_dict(
            weights_for(state_dict, correctors_of(self)), *args, **kwargs
        )


class Corrector(_Scorer):
    """Corrects the scores of a heuristic. Before any training it plays as that does."""

    role: str

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(CORRECTOR_FEATURES[self.role], width, depth)
        nn.init.zeros_(self.get_parameter("score.2.weight"))

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        logits, summary = super().forward(batch)
        promise = mean_by(batch.slot, batch.features[:, PROMISE, None], logits.numel())
        return logits + PROMISE_WEIGHT * promise.view(logits.shape), summary


class SlackScorer(Corrector):
    """The slack model, which corrects the policy `slack`."""

    role = "slack"


class LargeScorer(Corrector):
    """The large model, which corrects the policy `influence`."""

    role = "large"


CORRECTORS: dict[str, type[Corrector]] = {"slack": SlackScorer, "large": LargeScorer}


class InfluenceScorer(nn.Module):
    """The model of `gnn-ppo`. Its rounds of messages are lean, as it must learn in minutes."""

    sees_influences = True

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.embed, self.score = nn.Linear(influences.FEATURES, width), nn.Linear(width, 1)
        sizes = {"node": (2, 1), "view": (1, 1), "ends": (1, 2), "arc": (1, 1)}
        self.layers = nn.ModuleList(
            nn.ModuleDict({name: nn.Linear(a * width, b * width) for name, (a, b) in sizes.items()})
            for _ in range(depth)
        )

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """A logit for each edge of each view, `MASKED` unless untested, and each view's summary."""
        arcs, views = self.embed(batch.features).relu_(), len(batch.untested)
        owner = batch.view.new_zeros(batch.num_nodes)
        owner[batch.tail] = owner[batch.head] = batch.view
        layer: Any
        for layer in self.layers:
            sums = [_sum_by(end, arcs, batch.num_nodes) for end in (batch.head, batch.tail)]
            nodes = layer["node"](torch.cat(sums, dim=1) / 2).relu_()
            summary = mean_by(owner, nodes, views)
            ends = layer["ends"]((nodes + layer["view"](summary)[owner]).relu_())
            as_tail, as_head = (each.contiguous() for each in ends.chunk(2, dim=1))
            arcs = layer["arc"](arcs).add_(as_tail.index_select(0, batch.tail))
            arcs = arcs.add_(as_head.index_select(0, batch.head)).relu_()
        logits = 4 * mean_by(batch.slot, self.score(arcs), batch.untested.numel())
        return logits.view(batch.untested.shape).masked_fill(~batch.untested, MASKED), summary


def correctors_of(model: nn.Module) -> dict[str, Corrector]:
    found = {role: getattr(model, f"{role}_model", None) for role in CORRECTORS}
    return {role: each for role, each in found.items() if isinstance(each, Corrector)}


def attach(model: nn.Module, corrector: Corrector) -> None:
    setattr(model, f"{corrector.role}_model", corrector)


def keep_correctors(model: nn.Module, roles: Collection[str] = ()) -> None:
    for role in correctors_of(model).keys() - roles:
        delattr(model, f"{role}_model")


def weights_for(weights: Mapping[str, Tensor], roles: Collection[str] = ()) -> dict[str, Tensor]:
    """Those of the first model, and of these correctors."""
    return {name: each for name, each in weights.items() if role_of(name) in ("", *roles)}
