"""The GNN as a MaskablePPO policy for `STConnectivityRandom-v0`."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from torch import Tensor, nn

from cdp_agents.gnn.batch import Batch
from cdp_agents.gnn.inference import run_model, summary_width
from cdp_agents.gnn.model import MASKED, EdgeScorer
from cdp_agents.gnn.view import View, Viewer, pad
from cdp_gym.kernels.adjacency import Flat, build_adjacency

Observation = Any
_MOST_REMEMBERED = 100_000


class GnnActorCritic(MaskableMultiInputActorCriticPolicy):
    """The graph neural network as a MaskablePPO policy for `STConnectivityRandom-v0`.

    Give the class to `MaskablePPO` as its policy. The model does not see the unit of cost, so
    values are multiples of the mean edge cost.

    Args:
        *args: What MaskablePPO passes to a policy: the two spaces and the learning rate.
        width: The model's width, as in `EdgeScorer`.
        depth: The model's rounds of messages.
        model: A model of your own that scores a `Batch`, in place of a new `EdgeScorer`.
        **kwargs: Other keywords of sb3-contrib's policies.

    Attributes:
        network: The model that scores the edges. The value is read from its summary.
    """

    def __init__(
        self,
        *args: Any,
        width: int = 64,
        depth: int = 6,
        model: nn.Module | None = None,
        **kwargs: Any,
    ) -> None:
        kwargs["net_arch"] = []
        super().__init__(*args, **kwargs)
        del self.action_net, self.value_net
        self.network = EdgeScorer(width, depth) if model is None else model
        inputs = width if model is None else summary_width(model)
        self.critic = nn.Sequential(nn.Linear(inputs + 1, width), nn.ReLU(), nn.Linear(width, 1))
        rate = self.optimizer.param_groups[0]["lr"]
        self.optimizer = torch.optim.Adam(self.parameters(), rate, eps=1e-5, fused=True)
        self._views: dict[bytes, tuple[View, float]] = {}

    def forward(
        self, obs: Observation, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._assess(obs, action_masks)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Observation, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._assess(obs, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Observation, action_masks: Any = None) -> MaskableDistribution:
        return self._assess(obs, action_masks)[0]

    def predict_values(self, obs: Observation) -> Tensor:
        return self._assess(obs, None)[1]

    def _assess(self, obs: Observation, masks: Any) -> tuple[MaskableDistribution, Tensor]:
        views, scales = zip(*self._look(obs), strict=True)
        logits, summary = run_model(self.network, Batch.of(views, self.device))
        slots = obs["state"].shape[1]
        places = torch.from_numpy(pad([view.edges for view in views], slots)).to(self.device)
        scores = logits.new_full((len(views), slots + 1), MASKED).scatter(1, places.long(), logits)
        distribution = self.action_dist.proba_distribution(action_logits=scores[:, :slots])
        if masks is not None:
            distribution.apply_masking(masks)
        scale = summary.new_tensor(scales)[:, None]
        return distribution, scale * self.critic(torch.cat([summary, scale.log()], dim=1))

    def _look(self, obs: Observation) -> list[tuple[View, float]]:
        """Each row's view, and its edges' cost relative to the graph's. Epochs reuse them."""
        names = ("state", "tails", "heads", "p", "cost", "edge_mask", "terminals", "directed")
        parts = [obs[name].float().cpu().numpy() for name in names]
        keys = [row.tobytes() for row in np.concatenate(parts, axis=1)]
        if len(self._views) > _MOST_REMEMBERED:
            self._views.clear()
        for row, key in enumerate(keys):
            if key not in self._views:
                state, tails, heads, p, cost, real, terminals, directed = (x[row] for x in parts)
                edges, nodes = int(real.sum()), obs["node_mask"].shape[1]
                source, target = terminals.astype(int)
                adjacency = build_adjacency(
                    nodes, tails[:edges], heads[:edges], source, target, directed[0]
                )
                arrays = Flat(adjacency, p[:edges].astype(float), cost[:edges].astype(float))
                view = Viewer(arrays)(state[:edges].astype(np.int8))
                left = np.log(arrays.cost[view.edges[view.untested]]).mean()
                self._views[key] = view, float(np.exp(left) / arrays.cost.mean())
        return [self._views[key] for key in keys]
