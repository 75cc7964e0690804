"""Runs `EdgeScorer`, or any torch module that scores a `Batch` in its place."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.model import (
    MASKED,
    EdgeScorer,
    InfluenceScorer,
    LargeScorer,
    SlackScorer,
    mean_by,
)
from cdp_agents.gnn.view import View, Viewer
from cdp_agents.training.devices import torch_threads
from cdp_gym.data.builtin import builtin_graph
from cdp_gym.graph import flat
from cdp_gym.state import initial_state
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import Lock

_OURS = (EdgeScorer, InfluenceScorer, LargeScorer, SlackScorer)
# `evaluating` switches the mode of a model, which policies in other threads may share.
_IN_USE = Lock()


def logits_of(model: torch.nn.Module, views: Sequence[View]) -> Array:
    """A padded matrix of logits. One thread is faster at this size, and the same everywhere."""
    with _IN_USE, torch.inference_mode(), torch_threads(1), evaluating(model):
        return run_model(model, Batch.of(views, device_of(model)))[0].cpu().numpy()


def run_model(model: nn.Module, batch: Batch) -> tuple[Tensor, Tensor]:
    """What `EdgeScorer` returns, from any of the outputs that `Batch` describes."""
    output = model(batch)
    if type(model) in _OURS:
        return output
    scores, summary = output if isinstance(output, tuple) else (output, None)
    arcs, (views, edges) = len(batch.features), batch.untested.shape
    shape = getattr(scores, "shape", None)
    if shape in ((arcs,), (arcs, 1)):
        scores = mean_by(batch.slot, scores.reshape(arcs, 1), views * edges).view(views, edges)
    elif shape != (views, edges):
        raise ValueError(
            f"the model must return a score for each arc, of shape ({arcs},), or for each edge of "
            f"each view, of shape ({views}, {edges}), but it returned {shape or type(scores)}"
        )
    if summary is None:
        summary = mean_by(batch.view, batch.features, views)
    return scores.masked_fill(~batch.untested, MASKED), summary


def summary_width(model: nn.Module) -> int:
    """Try the model once, which also finds most mistakes before a run has written anything."""
    check_module(model)
    graph = builtin_graph()
    views = [Viewer(flat(graph))(initial_state(graph))] * 2
    with torch.no_grad(), evaluating(model):
        return run_model(model, Batch.of(views, device_of(model)))[1].shape[1]


def check_module(model: object) -> None:
    if not isinstance(model, nn.Module) or next(model.parameters(), None) is None:
        raise ValueError(
            f"model must be an instance of torch.nn.Module with weights, not {model!r}"
        )


def describe_model(model: nn.Module | None) -> str | None:
    """Its class and a digest of its weights' shapes, by which a resumed run knows it again."""
    if model is None:
        return None
    shapes = [(name, tuple(tensor.shape)) for name, tensor in model.state_dict().items()]
    return f"{type(model).__name__} {hashlib.sha256(repr(shapes).encode()).hexdigest()[:8]}"


def device_of(model: nn.Module) -> torch.device:
    return next((each.device for each in model.parameters()), torch.device("cpu"))


@contextmanager
def evaluating(model: nn.Module) -> Iterator[None]:
    """Switch off dropout and the like. Our own models have none, and switching takes time."""
    switch = model.training and type(model) not in _OURS
    if switch:
        model.eval()
    try:
        yield
    finally:
        if switch:
            model.train()
