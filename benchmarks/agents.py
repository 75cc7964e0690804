"""How fast a torch agent is scored, and how fast `gnn-ppo` learns."""

import tempfile
import time

import gymnasium as gym
import torch

from cdp_agents import TaskPpoSettings, train_gnn_ppo
from cdp_agents.training.devices import torch_threads
from cdp_gym import Agent, builtin_graph, estimate_cost
from cdp_gym.envs.tasks import TASKS
from cdp_gym.support.display import Table

WORLDS, COPIES = 1000, 128


def batched_scoring() -> Table:
    graph = builtin_graph("lattice-paper-100-1")
    torch.manual_seed(0)
    layers = [torch.nn.Linear(graph.num_edges, 256), torch.nn.Tanh(), torch.nn.Linear(256, 256)]
    # In double precision, so that a batch's rounding does not break a near tie another way.
    model = torch.nn.Sequential(*layers, torch.nn.Tanh(), torch.nn.Linear(256, graph.num_edges))
    model.double()

    @torch.no_grad()
    def act(states, info):
        scores = model(torch.as_tensor(states).double())
        return (
            scores.masked_fill(torch.as_tensor(info["action_mask"]) == 0, -1e9).argmax(-1).numpy()
        )

    options = {"graph": graph, "mask": "relevant"}
    envs = {
        "a single environment": gym.make("STConnectivity-v0", **options),
        f"{COPIES} copies": gym.make_vec("STConnectivity-v0", COPIES, **options),
    }
    found = []
    with torch_threads(1):
        for name, env in envs.items():
            estimate_cost(graph, Agent(act, env), 10)
            started = time.perf_counter()
            cost = estimate_cost(graph, Agent(act, env), WORLDS).mean
            found.append((name, cost, time.perf_counter() - started))
    rows = [(n, f"{cost:.2f}", f"{s:.2f}", f"{found[0][2] / s:.1f}") for n, cost, s in found]
    return Table("Scoring a perceptron", ("scored in", "cost", "seconds", "times as fast"), rows)


def training_speed() -> Table:
    """From the shipped weights. A good policy is the slowest, as it leaves more edges open."""
    rows = []
    for task, steps in zip(TASKS, (102_400, 24_576), strict=True):
        marks = []

        def note(done, total, gap, marks=marks):
            if gap is None:
                marks.append((done, time.perf_counter()))

        settings = TaskPpoSettings(task=task, steps=steps, init="gnn-ppo", evaluations=1)
        with tempfile.TemporaryDirectory() as folder:
            train_gnn_ppo(folder, settings, progress=note)
        (first, started), (last, ended) = marks[0], marks[-1]
        rows.append((task, f"{(last - first) / (ended - started):,.0f}"))
    return Table("Training gnn-ppo", ("task", "steps a second"), rows)
