"""Runs a torch model on some views, without gradients."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.own_model import device_of, evaluating, run_model
from cdp_agents.gnn.views import View
from cdp_gym.support.arrays import Array
from cdp_gym.support.locks import Lock

# `evaluating` switches the mode of a model, which policies in other threads may share.
_IN_USE = Lock()


def logits_of(model: torch.nn.Module, views: Sequence[View]) -> Array:
    """A padded matrix of logits. One thread is faster at this size, and the same everywhere."""
    with _IN_USE, torch.inference_mode(), torch_threads(1), evaluating(model):
        return run_model(model, Batch.of(views, device_of(model)))[0].cpu().numpy()


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    previous = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(previous)
