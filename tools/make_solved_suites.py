"""Draws `edges28`, and finds each cost that it or `edges24` lacks, going on where it stopped.

python tools/make_solved_suites.py
"""

import json

import numpy as np

from cdp_baselines import AdaSub, Coverage, solve
from cdp_gym import expected_cost, load_suite
from cdp_gym.data.suites import SUITE_FOLDER
from cdp_gym.generators import FAMILIES, family_graph
from cdp_gym.support.files import write_text

EDGES, EACH, SEED = 28, 2, 28
# Marks the optima that no other solver has confirmed.
ORIGIN = "this project's solver alone"


def write(suite: str, records: list[dict]) -> None:
    lines = (json.dumps(record, separators=(",", ":")) for record in records)
    write_text(SUITE_FOLDER / f"{suite}.jsonl", "\n".join(lines) + "\n")


def draw_records() -> list[dict]:
    """Every graph that is drawn is kept, however long its proof takes."""
    rng, records = np.random.default_rng(SEED), []
    for family in FAMILIES:
        for costs in ("paper", "wide"):
            for number in range(EACH):
                graph = family_graph(family, EDGES, costs, rng)
                coverage = Coverage.of(graph)
                records.append({
                    "name": f"{family}-{costs}-{EDGES}-{number}", "directed": graph.directed,
                    "source": graph.source, "target": graph.target,
                    "edges": [[a, b, round(p, 3), round(c, 2)] for a, b, p, c in graph.edges],
                    "paths": coverage.num_paths, "cuts": coverage.num_cuts, "expected_cost": {},
                })  # fmt: skip
    return records


def fill_in(suite: str) -> None:
    records = list(map(json.loads, (SUITE_FOLDER / f"{suite}.jsonl").read_text().splitlines()))
    for record, instance in zip(records, load_suite(suite), strict=True):
        if "optimal" not in instance.expected_cost:
            solution = solve(instance.graph, memory_limit=16e9)
            if not solution.optimal:
                raise SystemExit(f"{record['name']} was not proved: {solution.stopped}")
            record["expected_cost"]["optimal"] = round(solution.cost, 8)
            record["optimum_from"] = ORIGIN
            write(suite, records)
            print(record["name"], solution.cost, f"{solution.seconds:.1f} s", flush=True)
        if "adasub" not in instance.expected_cost:  # programs count on it in each of SUITES
            cost = expected_cost(instance.graph, AdaSub(instance.graph, "exact"), max_nodes=10**8)
            record["expected_cost"]["adasub"] = round(cost, 8)
            write(suite, records)


if __name__ == "__main__":
    if not (SUITE_FOLDER / f"edges{EDGES}.jsonl").exists():
        write(f"edges{EDGES}", draw_records())
    fill_in("edges24")
    fill_in(f"edges{EDGES}")
