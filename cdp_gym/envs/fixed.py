"""`STConnectivity-v0`."""

from typing import Any

from cdp_gym.data.builtin import AnyGraph
from cdp_gym.envs.base import ConnectivityEnv
from cdp_gym.envs.graph_batch import FixedGraphBatch
from cdp_gym.envs.worlds import Worlds


class STConnectivityEnv(ConnectivityEnv):
    """Test the edges of one uncertain graph until it is known whether s reaches t.

    ## Action space
    `Discrete(m)`, where m is the number of edges: the edge to test. Any failing sites count as
    edges, and follow the links.

    ## Observation space
    `MultiDiscrete([3] * m)`, int8: each edge is ABSENT (0), PRESENT (1) or UNTESTED (2). An
    edge that is known from the start is never UNTESTED, so the mask hides it.
    ## Rewards
    `-cost[e]` for each test. A repeated test is charged again and reveals nothing.

    ## Episode end
    Terminated once the present edges hold a path or the absent ones a cut, or after `max_tests`
    tests, not counting repeats. Truncated at the m-th repeat, a *stall*, which also charges every
    untested edge.

    ## Information
    `action_mask` (int8) always. In a decided state, `connected`, and `certificate`: a bool mask of
    one simple path or one minimal cut.

    ## Version history
    - v0: the first rules.

    Args:
        graph: An `UncertainGraph`, a built-in name, or a file. Without it, the graph is `default`.
        mask: `untested`, or `relevant` to hide the edges that can no longer matter too.
        max_tests: The most tests in an episode.
        render_mode: `ansi`, `rgb_array` or `human`.
        terminate_on_stall: Whether a stall terminates the episode, instead of truncating it.
        worlds: What each reset draws the hidden world from, in place of p: an array with a row for
            each world, a file of them, or a function from a numpy generator to a world.
        **reading: Keywords for `load_graph`, such as `source`, `target`, `sites` and `directed`.
    """

    def __init__(
        self,
        graph: AnyGraph | None = None,
        mask: str = "untested",
        max_tests: int | None = None,
        render_mode: str | None = None,
        *,
        terminate_on_stall: bool = False,
        worlds: Worlds | None = None,
        **reading: Any,
    ) -> None:
        graphs = FixedGraphBatch(graph, **reading)
        super().__init__(graphs, mask, max_tests, render_mode, terminate_on_stall, worlds)
