"""Runs `speed`, `quality`, or the benchmarks named, and prints their tables as Markdown."""

import argparse
from pathlib import Path

from benchmarks import (
    adasub,
    agents,
    coverage,
    decisions,
    environments,
    field_work,
    learning,
    open_suites,
    policies,
    roadmaps,
    scale,
    solver,
    startup,
    stated,
)
from cdp_baselines.benchmarking.reports.page import markdown_table

GROUPS = {
    "speed": [
        environments.throughput, environments.training_throughput,
        agents.batched_scoring, agents.training_speed,
        solver.suites, solver.reach, solver.against_algorithm1,
        solver.limits, solver.query_limited, scale.growth, decisions.long_episodes, scale.chains,
        scale.whole_chains, scale.static_orders, scale.real_networks, decisions.gnn_decisions,
        decisions.large_decisions, adasub.adasub_decisions, scale.exact_chances,
        stated.known_links, startup.start_up, startup.reading, roadmaps.roadmap_times,
    ],
    "quality": [
        policies.suite_gaps, policies.fresh_gaps, policies.sampled_adasub, policies.search_gaps,
        adasub.adasub_scores, open_suites.open_gaps, open_suites.worlds_saved,
        open_suites.fresh_sizes,
        open_suites.large_families, open_suites.tilt_gain, open_suites.bound_quality,
        coverage.cost_coverage, coverage.chance_coverage, stated.stated_gaps,
        field_work.crews, field_work.early_stops,
        learning.ppo_seeds, learning.methods, roadmaps.roadmap_tests, roadmaps.poor_histories,
    ],
}  # fmt: skip


def main() -> None:
    known = {each.__name__: [each] for group in GROUPS.values() for each in group} | GROUPS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=known, metavar="NAME", help=", ".join(known))
    parser.add_argument("--data", type=Path, help="a folder of data sets; default: download")
    arguments = parser.parse_args()
    for name in arguments.names:
        for benchmark in known[name]:
            needs_data = "data" in benchmark.__annotations__
            table = benchmark(**({"data": arguments.data} if needs_data else {}))
            print(markdown_table(table), flush=True)


if __name__ == "__main__":
    main()
