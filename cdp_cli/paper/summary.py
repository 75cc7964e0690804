"""The figures' numbers, their tables, and the paper's claims set beside them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cdp_baselines import PAPER_HEURISTICS
from cdp_baselines.benchmarking.reports.rows import Row, scores_of
from cdp_baselines.benchmarking.reports.tables import basis, group, plus_minus
from cdp_baselines.scoring.means import mean_cost, ratio
from cdp_cli.paper.plan import KINDS
from cdp_gym import Estimate
from cdp_gym.support.display import Table

# For each network, each policy's mean cost over the network's pairs.
Costs = dict[str, dict[str, Estimate]]

_SORTS = ("greedy", "opsort", "pesort")
_REGIONAL = " (in a region)"


def network_costs(rows: list[Row], kind: str) -> Costs:
    """A policy that failed on any pair of a network is left out of that network."""
    return {
        network: {
            policy: mean_cost(scores_of(own))
            for policy, own in group(members, "policy").items()
            if all(row["status"] == "ok" for row in own)
        }
        for network, members in group(
            (row for row in rows if row["kind"] == kind), "family"
        ).items()
    }


def adaptivity_gaps(rows: list[Row], kind: str) -> dict[str, Estimate]:
    return {
        network: ratio(costs["greedy-static"], costs["greedy"])
        for network, costs in network_costs(rows, kind).items()
        if {"greedy", "greedy-static"} <= costs.keys()
    }


def cost_table(title: str, rows: list[Row], kind: str, notes: Iterable[str] = ()) -> Table:
    own = [row for row in rows if row["kind"] == kind and row["policy"] != "greedy-static"]
    policies, sizes = group(own, "policy"), {row["family"]: row["edges"] for row in own}
    lines = [
        (network, f"{sizes[network]:,}", *(_cell(costs.get(policy), ".1f") for policy in policies))
        for network, costs in network_costs(rows, kind).items()
    ]
    good = {name: [row for row in each if row["status"] == "ok"] for name, each in policies.items()}
    rests = " ".join(f"{name}: {basis(each)}." for name, each in good.items() if each)
    return Table(title, ("network", "edges", *policies), lines, [*notes, rests])


def adaptivity_table(rows: list[Row]) -> Table:
    lines = [
        (kind, network, _cell(gap, ".2f"))
        for kind in KINDS
        for network, gap in adaptivity_gaps(rows, kind).items()
    ]
    return Table(
        "Figure 6: Greedy's adaptivity gap", ("kind", "network", "static / adaptive"), lines
    )


def rivals_table(rows: list[Row]) -> Table:
    """The paper's two best heuristics on each network, and what AdaSub's choices rested on."""
    lines = []
    for kind in KINDS:
        for network, costs in network_costs(rows, kind).items():
            ways = Counter(
                method.partition(":")[0] for method in _adasub_methods(rows, family=network)
            )
            shares = "; ".join(f"{way} ({count})" for way, count in ways.items())
            lines.append((network, _cell(ratio(costs["intsort"], costs["adasub"]), ".2f"), shares))
    columns = ("network", "IntSort / AdaSub", "AdaSub's shares (pairs)")
    return Table("IntSort against AdaSub", columns, lines)


def overall_table(rows: list[Row]) -> Table:
    """Each policy against the paper's best heuristic, over all pairs of a kind of network."""
    lines, names = [], list(group((row for row in rows if row["kind"] in KINDS), "policy"))
    names.remove("greedy-static")
    for kind in KINDS:
        own = group((row for row in rows if row["kind"] == kind), "policy")
        means = {name: mean_cost(scores_of(own[name])) for name in names}
        best = min(PAPER_HEURISTICS, key=lambda name: means[name].mean)
        cells = {name: _cell(ratio(means[name], means[best]), ".3f") for name in names}
        cells["adasub"] += _REGIONAL * _rests_on_a_region(rows, kind=kind)
        lines.append((kind, best, *cells.values()))
    title = "Mean cost relative to the paper's best heuristic, on shared worlds"
    return Table(title, ("kind", "best", *names), lines)


def claims_table(rows: list[Row]) -> Table:
    small = list(network_costs(rows, "small").values())
    networks = {name: each for kind in KINDS for name, each in network_costs(rows, kind).items()}
    large = list(networks.values())
    # A region only stands in for AdaSub, so such networks say nothing of the paper's claims for it.
    whole = [each for name, each in networks.items() if not _rests_on_a_region(rows, family=name)]
    adasub, greedy = (
        max(c[name].mean / c["optimal"].mean for c in small) for name in ("adasub", "greedy")
    )
    wins = sum(
        all(ratio(c["adasub"], c[name]).mean <= 1 for name in PAPER_HEURISTICS) for c in whole
    )
    behind = [ratio(c["intsort"], c["adasub"]) for c in whole]
    spreads = [
        ratio(max(sorts, key=_mean), min(sorts, key=_mean))
        for sorts in ([c[name] for name in _SORTS] for c in large)
    ]
    sparse = [gap for kind in KINDS[:2] for gap in adaptivity_gaps(rows, kind).values()]
    dense = list(adaptivity_gaps(rows, KINDS[2]).values())
    claims = [
        ("AdaSub is within 8% of the optimum", f"at worst {adasub - 1:.1%} above", adasub <= 1.08),
        ("Greedy is within 2.7 times the optimum", f"at worst {greedy:.2f} times", greedy <= 2.7),
        (
            "AdaSub is the cheapest everywhere",
            f"on {wins} of {len(whole)} networks",
            wins == len(whole),
        ),
        (
            "IntSort is close behind (0 to 25% dearer)",
            f"IntSort / AdaSub {_span(behind)}",
            _within(behind, 1, 1.25),
        ),
        (
            "The three sorts hardly differ (25% at most)",
            f"dearest / cheapest {_span(spreads)}",
            _within(spreads, 1, 1.25),
        ),
        (
            "Adaptivity gap up to 2 on citation and peer-to-peer",
            _span(sparse),
            _within(sparse, 1, 2),
        ),
        ("Adaptivity gap up to 6 on Twitter", _span(dense), _within(dense, 1, 6)),
    ]
    lines = [(claim, found, "yes" if holds else "no") for claim, found, holds in claims]
    note = 'The paper gives no number for "close" or "hardly"; 25% is this project\'s reading.'
    left_out = (
        "The third and fourth claims leave out the networks on which AdaSub sees only a region: "
        f"{len(large) - len(whole)} of {len(large)}."
    )
    return Table("The paper's claims", ("claim", "measured", "holds"), lines, [note, left_out])


def _adasub_methods(rows: list[Row], **wanted: str) -> list[str]:
    wanted |= {"policy": "adasub"}
    return [row["method"] for row in rows if wanted.items() <= row.items()]


def _rests_on_a_region(rows: list[Row], **wanted: str) -> bool:
    return any(method.startswith("regional") for method in _adasub_methods(rows, **wanted))


def _mean(estimate: Estimate) -> float:
    return estimate.mean


def _cell(estimate: Estimate | None, style: str) -> str:
    return "FAILED" if estimate is None else plus_minus(estimate.mean, estimate.margin, style)


def _span(estimates: list[Estimate]) -> str:
    least, most = (_cell(pick(estimates, key=_mean), ".2f") for pick in (min, max))
    return f"from {least} to {most}"


def _within(estimates: list[Estimate], least: float, most: float) -> bool:
    return bool(np.all([least <= estimate.mean <= most for estimate in estimates]))
