"""`measure_gap`: one number for an agent, cheap enough to take again and again in training."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gymnasium.vector import VectorEnv

from cdp_baselines.benchmarking.cases import Case, Subject, list_cases
from cdp_baselines.benchmarking.entrants import Entrant, list_entrants, make_entrant
from cdp_baselines.benchmarking.recorded import worlds_for
from cdp_baselines.benchmarking.reference import find_reference, is_small, stored_optimum
from cdp_baselines.benchmarking.reports.rows import RECORDED
from cdp_baselines.scoring.means import mean_cost, mean_gap
from cdp_baselines.scoring.reference import (
    HINDSIGHT,
    OPTIMUM,
    SAMPLED_BOUND,
    Reference,
    hindsight_reference,
    named,
    proved_reference,
    weakest,
)
from cdp_baselines.scoring.result import CUT_SHORT, Score, is_too_low, warn_too_low
from cdp_baselines.scoring.score import MOST_NODES, score
from cdp_gym import Agent, Instance, UncertainGraph
from cdp_gym.envs import STConnectivityEnv, STConnectivityVectorEnv
from cdp_gym.envs.worlds import Worlds
from cdp_gym.evaluation.agent_player import borrowed
from cdp_gym.evaluation.peeking import refuse_held_worlds
from cdp_gym.evaluation.worlds import own_worlds
from cdp_gym.support.arrays import Array
from cdp_gym.support.checks import check_count
from cdp_gym.support.display import shown_margin

_DRAWN_GRAPHS = 8
# Far from the seeds that people train with.
_FIRST_SEED = 2**62

_find_reference = lru_cache(maxsize=4096)(find_reference)
_with_controls = lru_cache(maxsize=256)(Reference.with_controls)
_is_small = lru_cache(maxsize=4096)(is_small)


@dataclass(frozen=True)
class Gap:
    """How much more an agent costs than the best policy, averaged over some graphs.

    `str` gives it as a short phrase, such as `3.10% above the optimum (exact)`.

    Attributes:
        mean: The mean of each graph's cost divided by its optimum, less one.
        margin: Half of the 95% interval over the worlds, which is 0 if the costs are exact.
        exact: Whether every cost is exact.
        gap_to: `optimum`, or `sampled bound` if one had to stand in on any graph, or else, under
            `max_tests`, the proved `lower bound`. Under worlds that are not independent it is
            `hindsight`, each world's cheapest certificate.
        cost: The mean expected cost.
        stall_share: The share of the episodes that stall.
        below_bound: Whether the cost is clearly below what no policy can beat, on some graph or on
            average. The score is then false, and `measure_gap` gives a `ScoreNotice` too.
    """

    mean: float
    margin: float
    exact: bool
    gap_to: str
    cost: float
    stall_share: float
    below_bound: bool = False

    def __str__(self) -> str:
        spread = "" if self.exact else f" \u00b1 {shown_margin(self.margin, '.2%')}"
        basis = "exact" if self.exact else "sampled"
        flag = "; FALSE, as no policy can cost so little" if self.below_bound else ""
        stalls = f"; {self.stall_share:.1%} of episodes stall" if self.stall_share else ""
        shown = round(self.mean, 10) + 0.0  # not -0.00% for the optimum itself
        return f"{shown:.2%}{spread} above {named(self.gap_to)} ({basis}{stalls}{flag})"


def measure_gap(
    agent: Entrant,
    graphs: Subject | Sequence[Subject] | None = None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    max_tests: int | None = None,
    max_nodes: int = MOST_NODES,
    log: Callable[[str, float], object] | None = None,
    worlds: Worlds | None = None,
) -> Gap:
    """Measure an agent's gap to the optimum, as `benchmark` does. Each graph is solved only once.

    Args:
        agent: An `Agent`, or anything else that `benchmark` takes as a policy.
        graphs: The graphs, as for `benchmark`. The default is the graph of the agent's environment,
            or eight from its generator, the same ones at each call.
        episodes: How many worlds a sampled cost rests on.
        seed: The seed of those worlds.
        max_tests: Stop each episode after this many tests, decided or not.
        max_nodes: The largest decision tree to walk. A larger one is sampled, which is faster.
        log: Called with the name and the value of `gap`, `gap_margin`, `cost` and `stall_share`.
            Without an optimum, `gap_to_sampled_bound` and `gap_to_lower_bound` replace `gap`, and
            under other worlds `gap_to_hindsight` does.
        worlds: Worlds to play in place of independent ones, as for `benchmark`.

    Returns:
        The gap.

    Raises:
        ValueError: If the agent's environment ends episodes early, so that no gap would be true.
    """
    ((name, given),) = list_entrants([agent]).items()
    check_count("episodes", episodes)
    check_count("max_nodes", max_nodes, least=0)
    worlds = own_worlds(agent) if worlds is None else worlds
    scores, kinds = list[Score](), set[str]()
    for case in _cases(agent, graphs, seed):
        graph, (played, source) = case.instance.graph, worlds_for(case, worlds, episodes, seed)
        if given and source != RECORDED:
            refuse_held_worlds(graph, given.get(), played, episodes, seed)
        entrant = make_entrant(name, given, graph, seed, max_tests)
        reference = _reference(case.instance, played, max_tests, episodes, seed)
        found = score(
            graph, entrant, reference, episodes=episodes, seed=seed, max_tests=max_tests,
            max_nodes=max_nodes * (played is None and _is_small(graph, max_tests)), worlds=played,
        )  # fmt: skip
        if found.cut_short:
            raise ValueError(f"{name} has no gap on {graph.name}: {CUT_SHORT}")
        found.warn(f"{name} on {graph.name}")
        scores.append(found)
        kinds.add(reference.gap_to)
    if HINDSIGHT in kinds and len(kinds) > 1:
        raise ValueError("gaps to hindsight cannot be averaged with others; measure them apart")
    mean, kind = mean_gap(scores), weakest(kinds)
    below_bound = any(each.below_bound for each in scores)
    if not below_bound and (below_bound := is_too_low(mean, kind)):
        warn_too_low(name, kind)
    stalls = math.fsum(each.stall_share for each in scores) / len(scores)
    exact, cost = not mean.episodes, mean_cost(scores).mean
    gap = Gap(mean.mean, mean.margin, exact, kind, cost, stalls, below_bound)
    if log is not None:
        _log(log, gap, scores)
    return gap


def _log(log: Callable[[str, float], object], gap: Gap, scores: list[Score]) -> None:
    if gap.gap_to in (SAMPLED_BOUND, HINDSIGHT):
        log(f"gap_to_{gap.gap_to.replace(' ', '_')}", gap.mean)
    if gap.gap_to != HINDSIGHT:
        proved = [each.against(proved_reference(each.reference)) for each in scores]
        log("gap" if gap.gap_to == OPTIMUM else "gap_to_lower_bound", mean_gap(proved).mean)
    log("gap_margin", gap.margin)
    log("cost", gap.cost)
    log("stall_share", gap.stall_share)


def _reference(
    case: Instance, worlds: Array | None, max_tests: int | None, episodes: int, seed: int
) -> Reference:
    if worlds is not None:
        return hindsight_reference(case.graph, worlds, max_tests)
    stored = stored_optimum(case, max_tests)
    found = stored or _find_reference(case.graph, max_tests, seed, case.best_bound)
    return _with_controls(found, case.graph, episodes, seed)


def _cases(agent: Entrant, graphs: Subject | Sequence[Subject] | None, seed: int) -> list[Case]:
    if graphs is None:
        if not isinstance(agent, Agent):
            raise ValueError("only an Agent has graphs of its own, so name the graphs")
        return [Case(Instance(graph)) for graph in own_graphs(agent)]
    return list_cases(graphs, seed, pairs=10, min_cut=2)


def own_graphs(agent: Agent) -> list[UncertainGraph]:
    """The graph of its environment, or some from its generator."""
    env: Any = agent.env.unwrapped
    if isinstance(env, STConnectivityEnv | STConnectivityVectorEnv):
        return [env.graph]
    graphs = []
    with borrowed(env):
        env.render_mode = None
        for number in range(_DRAWN_GRAPHS):
            env.reset(seed=_FIRST_SEED + number)
            graphs.append(env.graph_of(0) if isinstance(agent.env, VectorEnv) else env.graph)
    return graphs
