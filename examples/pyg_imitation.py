"""A PyTorch Geometric model imitates the solver, then plays new graphs. It needs the pyg extra."""

import gymnasium as gym
import torch
from torch import nn
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GINEConv
from torch_geometric.utils import softmax

from cdp_agents import to_pyg
from cdp_baselines import measure_gap, q_value_dataset
from cdp_gym import Agent
from cdp_gym.generators import FamilyGenerator

WIDTH = 48


class Scorer(nn.Module):
    """Gives each edge a logit, which is very low where the mask forbids the edge."""

    def __init__(self):
        super().__init__()
        self.nodes, self.edges, self.score = block(2, WIDTH), block(7, WIDTH), block(3 * WIDTH, 1)
        self.layers = nn.ModuleList(GINEConv(block(WIDTH, WIDTH)) for _ in range(4))

    def forward(self, data):
        scale = torch.tensor([1, 1, 1, 1, 50, 1, 1])  # a test costs about 50
        nodes, edges = self.nodes(data.x), self.edges(data.edge_attr / scale)
        for layer in self.layers:
            nodes = nodes + layer(nodes, data.edge_index, edges)
        tails, heads = nodes[data.edge_index]
        logits = self.score(torch.cat([tails, edges, heads], dim=1)).squeeze(1)
        return logits.masked_fill(~data.action_mask, -1e9)


def block(inputs, outputs):
    hidden = [nn.Linear(inputs, WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()]
    return nn.Sequential(*hidden, nn.Linear(WIDTH, outputs))


def convert(observation):
    return to_pyg(observation, both_ways=True)  # glue


generator = FamilyGenerator(num_edges=10, costs="paper")
examples = []
for row in q_value_dataset([generator(seed) for seed in range(1500)], episodes=2):  # glue
    data, q = convert(row["observation"]), torch.tensor(row["q_values"]).float()
    # The cheaper it is to go on after an edge, the likelier it should be. Reverses are no actions.
    data.target = torch.cat([(-50 * q / q.min()).softmax(0), torch.zeros(len(q))])
    examples.append(data)

torch.manual_seed(0)
model = Scorer()
optimiser = torch.optim.Adam(model.parameters(), 2e-3)
for _ in range(10):
    for batch in DataLoader(examples, batch_size=128, shuffle=True):
        chances = softmax(model(batch), batch.batch[batch.edge_index[0]])
        optimiser.zero_grad()
        (-batch.target @ (chances + 1e-12).log() / len(batch)).backward()
        optimiser.step()


def act(observation, info):
    return model(convert(observation)).argmax().item()


env = gym.make("STConnectivityRandom-v0", generator=generator)
print("gap:", measure_gap(Agent(act, env, deterministic=True)))  # glue
