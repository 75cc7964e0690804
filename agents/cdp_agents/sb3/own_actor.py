"""A model of the user's own as the actor of a MaskablePPO policy for `STConnectivity-v0`."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from cdp_agents.gnn.inference import check_module, device_of, evaluating


class OwnActorCritic(MaskableActorCriticPolicy):
    """`model` gets each state as three one-hot numbers an edge. The critic is a perceptron."""

    def __init__(self, *args: Any, model: nn.Module, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_module(model)
        inputs, edges = self.features_dim, self.features_dim // 3
        with torch.no_grad(), evaluating(model):
            try:
                found = getattr(
                    model(torch.zeros(2, inputs, device=device_of(model))), "shape", None
                )
            except RuntimeError as error:
                found = error
        if found != (2, edges):
            raise ValueError(
                f"the model must turn states of shape (batch, {inputs}) into logits of shape "
                f"(batch, {edges}), but a batch of 2 gave: {found}"
            )
        self.action_net = model
        rate = self.optimizer.param_groups[0]["lr"]
        self.optimizer = torch.optim.Adam(self.parameters(), rate, eps=1e-5)
