"""What `cdp-gym solve` says of a plan, as JSON and as a table."""

import math
from dataclasses import asdict
from typing import Any

from cdp_baselines import Solution
from cdp_baselines.solving import NOT_SEARCHED
from cdp_cli.chance import describe_chance
from cdp_gym import CostProfile, UncertainGraph, certificate, initial_state, verdict
from cdp_gym.evaluation.checked_policy import CheckedPolicy
from cdp_gym.network import identified_link, ids_of, link_id, shown_ends, shown_link
from cdp_gym.support.display import Table, shown_margin

_TOO_SLOW = "not measured, as too few episodes ended in the time"
_PROFILE_KEYS = (
    "median_cost", "median_cost_interval", "p90_cost", "p90_cost_interval", "worst_cost",
    "dearest_seen", "expected_tests", "expected_tests_margin", "decides", "decides_margin",
    "decides_episodes", "profile_episodes",
)  # fmt: skip
_TIED = 1e-6


def summary(
    solution: Solution, chance: dict[str, Any], decides_at_best: float | None
) -> dict[str, Any]:
    graph, estimate = solution.policy.graph, solution.estimate
    connected = verdict(graph, start := initial_state(graph))
    first = CheckedPolicy(graph, solution.policy).choose(start) if connected is None else None
    proof = [] if connected is None else certificate(graph, start).nonzero()[0].tolist()
    return {
        "graph": graph.name,
        "nodes": graph.num_nodes,
        "edges": graph.num_links,
        "sites": graph.num_edges - graph.num_links,
        "known": int((graph.cost == 0).sum()),
        "source": graph.source,
        "target": graph.target,
        "expected_cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "sampled_bound": solution.sampled_bound and asdict(solution.sampled_bound),
        "gap": solution.gap,
        "gap_margin": solution.gap_margin,
        "optimal": solution.optimal,
        "stopped": solution.stopped,
        "policy": solution.policy.name,
        "note": solution.policy.note,
        "estimated": estimate is not None,
        "stderr": estimate.stderr if estimate else 0.0,
        "margin": estimate.margin if estimate else 0.0,
        "episodes": estimate.episodes if estimate else 0,
        **_profile(solution.profile),
        "decides_at_best": decides_at_best,
        "first_edge": first,
        "first_link": None if first is None else graph.edge_name(first),
        "first_id": None if first is None else link_id(graph, first) or None,
        "connected": connected,
        "certificate_edges": proof,
        "certificate_ids": ids_of(graph, proof),
        **chance,
        "max_tests": solution.max_tests,
        "states": solution.states,
        "seconds": solution.seconds,
    }


def _profile(profile: CostProfile | None) -> dict[str, Any]:
    if profile is None:
        return dict.fromkeys(_PROFILE_KEYS)
    median, high, tests, decides = (
        profile.median,
        profile.percentile_90,
        profile.tests,
        profile.decides,
    )
    dearest = (profile.dearest, None) if profile.is_worst_case else (None, profile.dearest)
    values = (
        median.value, median[1:], high.value, high[1:], *dearest, tests.mean, tests.margin,
        decides.mean, decides.margin, decides.episodes, profile.episodes,
    )  # fmt: skip
    return dict(zip(_PROFILE_KEYS, values, strict=True))


def table(result: dict[str, Any], graph: UncertainGraph) -> Table:
    cost = _TOO_SLOW if math.isnan(result["expected_cost"]) else f"{result['expected_cost']:.6g}"
    if result["estimated"]:
        cost += f" \u00b1 {result['margin']:.3g} (95%, an estimate on {result['episodes']} worlds)"
    rows = [
        ("expected cost", cost),
        ("lower bound", f"{result['lower_bound']:.6g}"),
        *_gap_rows(result),
        ("optimal", _optimality(result)),
        *_budget_rows(result),
        *(_verdict_rows(result) if result["max_tests"] else []),
        ("test first", _first_test(result, graph)),
        ("chance connected", describe_chance(result)),
    ]
    source, target = shown_ends(graph)
    sites = result["sites"]
    size = f"{graph.num_links:,} edges" + f" and {sites:,} site{'s' * (sites > 1)}" * bool(sites)
    size += f" ({result['known']:,} known)" * bool(result["known"])
    notes = [result["note"]] * bool(result["note"])
    return Table(f"{result['graph']}: {size}, {source} to {target}", ("", ""), rows, notes)


def _gap_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    if not (bound := result["sampled_bound"]) or result["gap"] is None or math.isnan(result["gap"]):
        return []
    gap = f"{result['gap']:.1%}"
    if result["estimated"]:
        gap += f" \u00b1 {shown_margin(result['gap_margin'], '.1%')}"
    return [
        ("sampled bound", f"{bound['value']:.6g} (not proved; 95% confidence)"),
        ("gap to that", gap),
    ]


def _optimality(result: dict[str, Any]) -> str:
    if result["stopped"] == NOT_SEARCHED:
        return f"not searched for; this is the policy {result['policy']}"
    if not result["optimal"]:
        return f"not proved ({result['stopped']}); this is the heuristic {result['policy']}"
    is_limited = result["max_tests"] and result["decides"] != 1
    return "yes, proved" + ", but only in cost: it may end without a verdict" * bool(is_limited)


def _budget_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    if (episodes := result["profile_episodes"]) is None:
        return [("spread of the cost", _TOO_SLOW)]
    rows, tests = [], f"{result['expected_tests']:.6g}"
    for name, key in (("median cost", "median_cost"), ("90th percentile", "p90_cost")):
        low, high = result[f"{key}_interval"]
        interval = f"{low:.6g} to {high:.6g}" if high < math.inf else f"at least {low:.6g}"
        rows.append((name, f"{result[key]:.6g}" + f" (95%: {interval})" * bool(episodes)))
    if result["worst_cost"] is None:
        where = f"in {episodes} worlds; " * bool(episodes)
        seen = f"{result['dearest_seen']:.6g} ({where}the worst case may be dearer)"
        rows.append(("dearest seen", seen))
    else:
        rows.append(("worst case", f"{result['worst_cost']:.6g}"))
    tests += f" \u00b1 {result['expected_tests_margin']:.2g} (95%)" * bool(episodes)
    return [*rows, ("expected tests", tests)]


def _verdict_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    own, best = result["decides"], result["decides_at_best"]
    chance = _TOO_SLOW if own is None else describe_chance(result, "decides")
    if own == 0 and not result["decides_episodes"]:
        chance += ", so this plan never reaches a verdict"
    if best is None:
        offer = "not found in the time, of which --policy decisive gives it half"
    elif own is not None and not result["decides_episodes"] and best <= own * (1 + _TIED):
        offer = "no plan does better" + "; it takes more tests" * (own == 0)
    else:
        offer = f"{best:.6g}, by the plan of --policy decisive"
    return [("chance it decides", chance), ("at best", offer)]


def _first_test(result: dict[str, Any], graph: UncertainGraph) -> str:
    if (first := result["first_edge"]) is not None:
        return identified_link(graph, first)
    proof = ", ".join(shown_link(graph, edge) for edge in result["certificate_edges"])
    return f"nothing, as a {'path' if result['connected'] else 'cut'} is known already: {proof}"
