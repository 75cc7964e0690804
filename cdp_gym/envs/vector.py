"""Native vector environments: every copy steps in one compiled call."""

from collections.abc import Sequence
from operator import index
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cdp_gym.envs import options as checks
from cdp_gym.envs.base import EpisodeOverError
from cdp_gym.envs.graph_batch import FixedGraphBatch, Generator, RandomGraphBatch
from cdp_gym.envs.observation import one_copy
from cdp_gym.graph import UncertainGraph
from cdp_gym.kernels.adjacency import EDGES, INFO, UNTESTED
from cdp_gym.kernels.bits import new_stream
from cdp_gym.kernels.episode import OUT_OF_TESTS, STALLED, begin_rows, step_rows
from cdp_gym.kernels.relevance import relevant_rows
from cdp_gym.kernels.rules import CONNECTED, OPEN, empty_work
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count, most_tests
from cdp_gym.support.files import PathLike

if TYPE_CHECKING:
    from cdp_gym.rendering import Renderer

Info = dict[str, Any]


class ConnectivityVectorEnv(VectorEnv[Any, Any, Any]):
    """Under one seed it plays exactly as a `SyncVectorEnv` of single environments does."""

    def __init__(
        self,
        graphs: FixedGraphBatch | RandomGraphBatch,
        num_envs: int,
        mask: str,
        max_tests: int | None,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
    ) -> None:
        self._graphs, self._size, self.num_envs = graphs, graphs.max_edges, num_envs
        self._hide_irrelevant = checks.check_mask(mask)
        self._max_tests = most_tests(max_tests, self._size)
        self.render_mode = checks.check_render_mode(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {
            "render_modes": checks.RENDER_MODES,
            "render_fps": 2,
            "autoreset_mode": self.autoreset_mode,
        }
        self.single_observation_space = graphs.space
        self.single_action_space = spaces.Discrete(self._size)
        self.observation_space = batch_space(graphs.space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._work = np.tile(empty_work(graphs.max_nodes, self._size), (num_envs, 1, 1))
        self._states, self._worlds = (np.zeros((num_envs, self._size), np.int8) for _ in range(2))
        self._streams = np.random.SeedSequence().generate_state(num_envs, np.uint64)[:, None]
        self._ended, self._started = np.zeros(num_envs, bool), False
        self._renderers: list[Renderer] = []

    def graph_of(self, copy: int) -> UncertainGraph:
        """Look up the graph that one copy is playing on.

        Args:
            copy: The copy's index.

        Returns:
            The graph of its current episode.
        """
        self._require_reset()
        return self._graphs.graph(range(self.num_envs)[copy])

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        """Start a new episode in every copy, or in some.

        Args:
            seed: One seed, of which copy i gets `seed + i`, or a list with one for each copy.
            options: `reset_mask` has a bool for each copy, and chooses those to reset. `world` is a
                world to play: one row for all copies, or one for each.

        Returns:
            The batch of observations, and an info dict with the batch of action masks.
        """
        options = options or {}
        chosen = np.ascontiguousarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(f"reset_mask must be a bool array of shape ({self.num_envs},)")
        if not (self._started or chosen.all()):
            raise ValueError("the first reset must reset every copy")
        world = options.get("world")
        if world is not None:
            world = checks.check_world(world, self._states.shape, (self._size,))
        self._seed(seed, chosen)
        self._begin(chosen.copy())
        if world is not None:
            np.copyto(self._worlds, world, where=chosen[:, None])
        self._ended, self._started = self._ended & ~chosen, True
        return self._finish({"_action_mask": chosen.copy()})

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Info]:
        """Test one edge in every copy.

        Args:
            actions: An edge's index for each copy.

        Returns:
            The batches of observations, rewards, `terminated` and `truncated`, and the info dict.
        """
        actions, resting = self._checked(actions), self._ended
        outcomes, rewards = np.zeros(self.num_envs, np.int8), np.zeros(self.num_envs)
        certificates = np.zeros(self._states.shape, bool)
        adjacencies, _, cost = self._graphs.arrays
        step_rows(
            resting, adjacencies, self._work, self._states, self._worlds, cost, actions,
            self._max_tests, outcomes, rewards, certificates,
        )  # fmt: skip
        ended, truncated = outcomes != OPEN, outcomes == STALLED
        decided, info = ended & (outcomes < OUT_OF_TESTS), {}
        if decided.any():
            info = {"connected": outcomes == CONNECTED, "certificate": certificates}
            info |= {"_connected": decided, "_certificate": decided.copy()}
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._final(ended, info) if ended.any() else {}
            self._begin(ended)
        else:
            self._begin(resting)
            self._ended = ended
        observation, info = self._finish(info | {"_action_mask": np.ones(self.num_envs, bool)})
        return observation, rewards, ended ^ truncated, truncated, info

    def action_masks(self) -> Array:
        """Give the action masks in the form that sb3-contrib asks for.

        Returns:
            A bool matrix with a row for each copy.
        """
        if self._hide_irrelevant:
            self._require_reset()
            return relevant_rows(self._graphs.arrays.adjacency, self._states).view(bool)
        return self._states == UNTESTED

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from cdp_gym.rendering import Renderer

        self._renderers = self._renderers or [
            Renderer(self.render_mode, self.metadata["render_fps"]) for _ in range(self.num_envs)
        ]
        graphs = map(self.graph_of, range(self.num_envs))
        return tuple(
            renderer.render(graph, state[: graph.num_edges])
            for renderer, graph, state in zip(self._renderers, graphs, self._states, strict=True)
        )

    def close_extras(self, **_: Any) -> None:
        for renderer in getattr(self, "_renderers", []):
            renderer.close()

    def __getstate__(self) -> Info:
        return vars(self) | {"_renderers": []}  # a window cannot be copied

    def _seed(self, seed: int | Sequence[int | None] | None, chosen: Array) -> None:
        if seed is None:
            return
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or a list of {self.num_envs}, not of {len(seed)}")
        for row, own in enumerate(seed):
            if own is not None and chosen[row]:
                self._streams[row] = new_stream(seeding.np_random(index(own))[0])

    def _begin(self, chosen: Array) -> None:
        self._graphs.redraw(chosen, self._streams)
        adjacencies, p, _ = self._graphs.arrays
        begin_rows(chosen, adjacencies, self._work, self._states, self._worlds, p, self._streams)

    def _finish(self, info: Info) -> tuple[Any, Info]:
        info["action_mask"] = self.action_masks().view(np.int8)
        if self.render_mode == "human":
            self.render()
        return self._graphs.observe(self._states), info

    def _final(self, ended: Array, info: Info) -> Info:
        """The last observations and infos, laid out as Gymnasium's same-step mode wants."""
        last, final = self._graphs.observe(self._states), np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            final[row] = one_copy(last, row)
        masks = (self.action_masks() & ended[:, None]).view(np.int8)
        info = info | {"action_mask": masks, "_action_mask": ended.copy()}
        marks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return {"final_obs": final, "final_info": info, **marks}

    def _require_reset(self) -> None:
        if not self._started:
            raise EpisodeOverError("call reset() first")

    def _checked(self, actions: Any) -> Array:
        self._require_reset()
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise EpisodeOverError(
                f"the episode of copy {self._ended.argmax()} has ended; reset it with reset_mask"
            )
        given = np.asarray(actions)
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise ValueError(
                f"actions must be whole numbers in an array of shape ({self.num_envs},)"
            )
        edges = given.astype(np.int64)
        # Negative numbers read as huge ones. A copy that is about to reset ignores its action.
        if edges.view(np.uint64).max() >= self._size:
            bad = (edges.view(np.uint64) >= self._size) & ~self._ended
            if bad.any():
                raise checks.bad_action(given[bad][0].item(), self._size)
        return edges


def mean_edge_costs(env: ConnectivityVectorEnv) -> Array:
    """The mean cost of the real edges: one number for each copy, or one for all."""
    adjacencies, _, cost = env._graphs.arrays
    edges = adjacencies[:, INFO, EDGES]
    return (cost * (np.arange(cost.shape[1]) < edges[:, None])).sum(axis=1) / edges


def hidden_world(env: ConnectivityVectorEnv, copy: int) -> Array:
    """The answers in one copy's episode. They are for scoring; a policy must never see them."""
    return env._worlds[copy].copy()


class STConnectivityVectorEnv(ConnectivityVectorEnv):
    """Many copies of `STConnectivity-v0` that step in one compiled call. `gym.make_vec` makes it.

    Args:
        num_envs: The number of copies.
        graph: An `UncertainGraph`, a built-in name, or a file.
        mask: `untested`, or `relevant` to hide the edges that can no longer matter too.
        max_tests: The most tests in an episode.
        render_mode: `ansi`, `rgb_array` or `human`.
        autoreset_mode: When a copy whose episode has ended starts again, as in Gymnasium.
        **reading: Keywords for `load_graph`, such as `source`, `target` and `directed`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        graph: UncertainGraph | PathLike | None = None,
        mask: str = "untested",
        max_tests: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **reading: Any,
    ) -> None:
        graphs, copies = FixedGraphBatch(graph, **reading), check_count("num_envs", num_envs)
        super().__init__(graphs, copies, mask, max_tests, render_mode, autoreset_mode)
        self.graph = graphs.graph(0)


class STConnectivityRandomVectorEnv(ConnectivityVectorEnv):
    """Many copies of `STConnectivityRandom-v0`, each on graphs of its own.

    Args:
        num_envs: The number of copies.
        generator: A family's name, or a callable from a numpy generator to a graph. A
            `FamilyGenerator` runs compiled, and any other is called from Python at each reset.
        max_nodes: The number of node slots in an observation.
        max_edges: The number of edge slots, and of actions.
        mask: `untested`, or `relevant` to hide the edges that can no longer matter too.
        max_tests: The most tests in an episode.
        render_mode: `ansi`, `rgb_array` or `human`.
        autoreset_mode: When a copy whose episode has ended starts again, as in Gymnasium.
    """

    def __init__(
        self,
        num_envs: int = 1,
        generator: Generator | str | None = None,
        max_nodes: int | None = None,
        max_edges: int | None = None,
        mask: str = "untested",
        max_tests: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        copies = check_count("num_envs", num_envs)
        graphs = RandomGraphBatch(copies, generator, max_nodes, max_edges)
        super().__init__(graphs, copies, mask, max_tests, render_mode, autoreset_mode)
