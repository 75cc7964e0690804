"""The solver's Q-values along played episodes, as a data set for imitation and offline methods."""

import json
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from cdp_baselines.exact.policy import optimal
from cdp_gym.data.builtin import AnyGraph, as_graph
from cdp_gym.envs.graph_batch import padded_observations
from cdp_gym.graph import UncertainGraph
from cdp_gym.policy import first_best
from cdp_gym.readers.formats.own import graph_from_dict, graph_to_dict
from cdp_gym.state import UNTESTED, initial_state, refuse_decided, verdict, with_answer
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count
from cdp_gym.support.files import PathLike, replacing
from cdp_gym.support.versions import check_version

DATASET_FORMAT, DATASET_VERSION = "cdp-gym-q-values", 1


@dataclass(frozen=True, eq=False, repr=False)
class QValueDataset:
    """A row for each step of some episodes, padded to the edges of the largest graph.

    `len` and indexing work as torch's `DataLoader` wants. A row is a dict of its entry in each of
    the arrays below, and of the `observation` that `STConnectivityRandom-v0` would give.

    Attributes:
        graphs: The graphs.
        graph_index: Which of them each row is on.
        episode: Which episode each row belongs to. An episode's rows follow one another.
        state: The state before the step.
        q_values: For each edge, the expected cost of testing it and then playing optimally. It is
            infinite for tested edges and padding. These are costs, so the least is the best.
        action: The edge that was tested, which exploration may have chosen.
        reward: Minus that edge's cost.
        next_state: The state after the step.
        terminated: Whether that state is decided.
    """

    graphs: tuple[UncertainGraph, ...]
    graph_index: Array
    episode: Array
    state: Array
    q_values: Array
    action: Array
    reward: Array
    next_state: Array
    terminated: Array

    def __len__(self) -> int:
        return len(self.state)

    def __getitem__(self, row: int) -> dict[str, Any]:
        found = {name: getattr(self, name)[row] for name in _ARRAYS}
        graph, slots = self.graphs[found["graph_index"]], self.state.shape[1]
        shown = padded_observations(graph, found["state"][None], self._most_nodes, slots)
        return found | {"observation": {name: part[0] for name, part in shown.items()}}

    def __repr__(self) -> str:
        return f"<QValueDataset: {len(self):,} steps on {len(self.graphs):,} graphs>"

    def save(self, path: PathLike) -> None:
        """Write the data set as one file, which `numpy.load` can read too.

        Args:
            path: The file, whose name should end in `.npz`. It is replaced atomically.
        """
        graphs = list(map(graph_to_dict, self.graphs))
        header = {"format": DATASET_FORMAT, "version": DATASET_VERSION, "graphs": graphs}
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, header=json.dumps(header).encode(), **arrays)

    @classmethod
    def load(cls, path: PathLike) -> "QValueDataset":
        """Read a data set.

        Args:
            path: A file that `save` wrote.

        Returns:
            The data set.

        Raises:
            ValueError: If the file is damaged, of another kind, or from a later release.
        """
        try:
            with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as file:
                header, arrays = json.loads(file["header"].item()), dict(file)
            is_ours = header["format"] == DATASET_FORMAT
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            is_ours = False
        if not is_ours:
            raise ValueError(f"{path} is damaged, or is not a data set of Q-values")
        check_version(f"{path}: data set", header.get("version"), DATASET_VERSION)
        is_whole = "graphs" in header and all(name in arrays for name in _ARRAYS)
        if not is_whole or len({arrays[name].shape[:1] for name in _ARRAYS}) != 1:
            raise ValueError(
                f"{path} is damaged, as a part is missing or its arrays differ in length"
            )
        graphs = tuple(map(graph_from_dict, header["graphs"]))
        return cls(graphs, *(arrays[name] for name in _ARRAYS))

    @cached_property
    def _most_nodes(self) -> int:
        return max(graph.num_nodes for graph in self.graphs)


_ARRAYS = [each.name for each in fields(QValueDataset)][1:]


def q_value_dataset(
    graphs: AnyGraph | Iterable[AnyGraph], episodes: int = 10, explore: float = 0.1, seed: int = 0
) -> QValueDataset:
    """Play the optimal policy, and record the exact Q-value of every edge at every step.

    Args:
        graphs: One or more graphs, files or built-in names, each small enough for the solver.
        episodes: How many episodes to play on each graph.
        explore: The chance at each step of testing a random untested edge in place of the best.
        seed: The seed of the worlds and of the exploration.

    Returns:
        The data set.

    Raises:
        TooLargeError: If a graph cannot be solved. No heuristic ever stands in.
    """
    single = isinstance(graphs, str | dict) or not isinstance(graphs, Iterable)
    chosen = tuple(map(as_graph, [graphs] if single else graphs))  # type: ignore[arg-type]
    if not chosen:
        raise ValueError("there is no graph to play")
    if isinstance(explore, str) or not 0 <= explore <= 1:
        raise ValueError(f"explore is a chance from 0 to 1, not {explore!r}")
    check_count("episodes", episodes)
    rng, rows = np.random.default_rng(check_count("seed", seed, least=0)), []
    slots = max(graph.num_edges for graph in chosen)
    for number, graph in enumerate(chosen):
        refuse_decided(graph, "a data set of Q-values")
        engine, known, padding = optimal(graph).engine, {}, (0, slots - graph.num_edges)
        for episode in range(number * episodes, (number + 1) * episodes):
            state, decided = initial_state(graph), False
            while not decided:
                if (key := state.tobytes()) not in known:
                    known[key] = np.pad(engine.q_values(state), padding, constant_values=np.inf)
                edge = first_best(-known[key])
                if rng.random() < explore:
                    edge = int(rng.choice(np.flatnonzero(state == UNTESTED)))
                after = with_answer(state, edge, int(rng.random() < graph.p[edge]))
                decided = verdict(graph, after) is not None
                step = known[key], edge, -graph.cost[edge], np.pad(after, padding), decided
                rows.append((number, episode, np.pad(state, padding), *step))
                state = after
    return QValueDataset(chosen, *map(np.array, zip(*rows, strict=True)))
