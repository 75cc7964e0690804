"""Writes the open suites' files: some suites' graphs, and each graph's best bound and cost.

python tools/make_open_suites.py backbones
python tools/make_open_suites.py edges1500
python tools/make_open_suites.py bounds [SUITE ...]
python tools/make_open_suites.py costs runs/open-suites/*/results.json
"""

import json
import statistics
import sys
import zlib
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from cdp_baselines import sampled_bound
from cdp_baselines.benchmarking.reference import is_small
from cdp_baselines.benchmarking.reports.tables import group
from cdp_gym import draw_pairs, load_dataset, load_suite
from cdp_gym.data.datasets import topohub_names
from cdp_gym.data.suites import OPEN_SUITES, SUITE_FOLDER, SUITE_VERSION
from cdp_gym.generators import LARGE_FAMILIES, large_graph
from cdp_gym.generators.families import COSTS
from cdp_gym.recipe import paper_costs
from cdp_gym.support.files import write_text

BOUND_SECONDS = 15


def read(suite: str) -> list[dict]:
    return list(map(json.loads, (SUITE_FOLDER / f"{suite}.jsonl").read_text().splitlines()))


def write(suite: str, records: list[dict]) -> None:
    lines = (json.dumps({"version": SUITE_VERSION} | r, separators=(",", ":")) for r in records)
    write_text(SUITE_FOLDER / f"{suite}.jsonl", "\n".join(lines) + "\n")


def backbone_records() -> list[dict]:
    """One graph for each SNDlib network that has distant terminals and is too large to solve."""
    records = []
    for name in topohub_names("sndlib"):
        bare, short = load_dataset(name), name.rpartition("/")[2]
        rng, size = np.random.default_rng(zlib.crc32(short.encode())), bare.num_edges
        p, cost = rng.uniform(0.05, 0.95, size).round(3), paper_costs(size, rng).round(2)
        network = replace(bare, p=p, cost=cost)
        try:
            graph = network.graph(*draw_pairs(network, 1, rng, min_cut=2, min_hops=3)[0])
        except ValueError:  # all its nodes are near one another
            continue
        if not is_small(graph):
            about = {"name": f"backbone-{short}", "directed": False, "credit": "SNDlib, by topohub"}
            ends = {"source": graph.source, "target": graph.target}
            records.append(about | ends | {"edges": list(map(list, graph.edges))})
    return records


def large_records(edges: int) -> list[dict]:
    """One graph for each large family and kind of cost, from a seed that its name gives."""
    records = []
    for family, costs in product(LARGE_FAMILIES, COSTS):
        name = f"{family}-{costs}-{edges}-0"
        graph = large_graph(family, edges, costs, zlib.crc32(name.encode()))
        about = {"name": name, "directed": graph.directed}
        rows = [[tail, head, round(p, 3), round(cost, 2)] for tail, head, p, cost in graph.edges]
        records.append(about | {"source": graph.source, "target": graph.target, "edges": rows})
    return records


def add_bounds(suite: str) -> None:
    records = read(suite)
    for record, instance in zip(records, load_suite(suite), strict=True):
        bound = sampled_bound(instance.graph, BOUND_SECONDS, seed=0)
        method = f"{bound.method}, in {BOUND_SECONDS} s"
        record["best_bound"] = _figure(bound.value, bound.stderr, method)
        print(record["name"], record["best_bound"], flush=True)
    write(suite, records)


def add_costs(rows: list[dict]) -> None:
    """Each suite's best policy serves all its graphs: a minimum for each would be biased low."""
    for suite in OPEN_SUITES:
        records = {record["name"]: record for record in read(suite)}
        by_policy = group((row for row in rows if row["graph"] in records), "policy").values()
        if not by_policy:
            continue
        for row in min(by_policy, key=lambda own: statistics.fmean(r["gap"] for r in own)):
            method = f"{row['policy']} on {row['episodes']} worlds of seed {row['seed']}"
            records[row["graph"]]["best_cost"] = _figure(
                row["expected_cost"], row["stderr"], method
            )
        write(suite, list(records.values()))


def _figure(value: float, stderr: float, method: str) -> dict:
    return {"value": round(value, 3), "stderr": round(stderr, 3), "method": method}


if __name__ == "__main__":
    job, arguments = sys.argv[1] if sys.argv[1:] else "", sys.argv[2:]
    if job == "backbones":
        write("backbones", backbone_records())
    elif job == "edges1500":
        write("edges1500", large_records(1500))
    elif job == "bounds":
        for name in arguments or OPEN_SUITES:
            add_bounds(name)
    elif job == "costs":
        add_costs([row for path in arguments for row in json.loads(Path(path).read_text())["rows"]])
    else:
        sys.exit(__doc__)
