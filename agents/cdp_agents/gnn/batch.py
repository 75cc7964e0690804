"""A batch of views as tensors."""

from collections.abc import Sequence
from typing import NamedTuple

import torch

from cdp_agents.gnn.view import View, join_views


class Batch(NamedTuple):
    """What a model is given: the arcs of some states, side by side as one large graph.

    Each state is shown as a *view*, which is what is left of the problem. A model of your own
    returns a score for each arc, higher for better, and an edge gets the mean of its arcs. It may
    instead return a matrix of logits in the shape of `untested`. For PPO's critic, it may return a
    pair of that and a matrix with a row that summarises each view.

    Attributes:
        features: A row for each arc, of the 47 numbers that `FEATURE_NAMES` names.
        tail: The node that each arc leaves, counted through all the views.
        head: The node that it enters.
        view: The view that it belongs to.
        slot: Its edge's place in the flattened `untested`.
        untested: A row for each view, true for the edges that may be tested.
        num_nodes: The number of nodes in all the views.
    """

    features: torch.Tensor
    tail: torch.Tensor
    head: torch.Tensor
    view: torch.Tensor
    slot: torch.Tensor
    untested: torch.Tensor
    num_nodes: int

    @classmethod
    def of(cls, views: Sequence[View], device: torch.device) -> "Batch":
        """Join some views.

        Args:
            views: The views.
            device: Where the tensors should be.

        Returns:
            Their batch.
        """
        *arrays, nodes = join_views(views)
        features, tail, head, view, slot, mask = (torch.from_numpy(a).to(device) for a in arrays)
        return cls(features, tail, head, view, slot, mask, nodes)
