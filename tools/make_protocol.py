"""Writes what the protocol ships, and the manual's leaderboard.

python tools/make_protocol.py validation
python tools/make_protocol.py bounds
python tools/make_protocol.py policies SUITE [POLICY ...]
python tools/make_protocol.py page
"""

import json
import sys
from pathlib import Path

import numpy as np

from cdp_baselines import load_entry, sampled_bound
from cdp_baselines.benchmarking.protocol import rules
from cdp_baselines.benchmarking.protocol.entries import save_entry, why_unranked
from cdp_baselines.benchmarking.protocol.follow import reference_entry
from cdp_baselines.benchmarking.protocol.leaderboard import NOTES, draw_curves, leaderboard
from cdp_baselines.benchmarking.reports.page import markdown_table, markdown_text
from cdp_baselines.bounds.controls import draw_controls
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_gym import load_suite
from cdp_gym.data.suites import SUITE_VERSION
from cdp_gym.envs.tasks import TASKS
from cdp_gym.evaluation.worlds import world_keys, world_of
from cdp_gym.generators import SuiteGenerator
from cdp_gym.generators.suites import of_each_kind
from cdp_gym.support.files import write_text

ROOT = Path(__file__).resolve().parent.parent
POLICIES = ("greedy", "opsort", "pesort", "intsort", "weighted", "slack", "influence", "gnn")
REMARKS = {"gnn-ppo": "It was trained on STConnectivityRandom100-v0 alone."}
BOUND_SECONDS = 2
INTRODUCTION = """# Leaderboard

These are the results under [the protocol](protocol.md), which also says how to add yours. A lower
gap is better. `make leaderboard` writes this page from the result files in `leaderboard/`, and from
the reference policies' costs that come with the package.
"""


def compact(record):
    return json.dumps(record, separators=(",", ":")) + "\n"


def write_validation(suite):
    """Its numbers are rounded as the suite's are, so the task never draws one of these graphs."""
    lines = []
    drawn = of_each_kind(SuiteGenerator(suite), np.random.default_rng(list(suite.encode())))
    for number, exact in enumerate(drawn):
        graph = exact.replace(p=exact.p.round(3), cost=exact.cost.round(2))
        bound = sampled_bound(graph, BOUND_SECONDS, seed=0)
        figure = {"value": round(bound.value, 3), "stderr": round(bound.stderr, 3)}
        record = {"version": SUITE_VERSION, "name": f"{exact.name}-validation-{number}"}
        record |= {"directed": graph.directed, "source": 0, "target": 1, "edges": list(graph.edges)}
        method = f"{bound.method}, in {BOUND_SECONDS} s"
        lines.append(compact(record | {"best_bound": figure | {"method": method}}))
    write_text(rules.SHIPPED / suite / "validation.jsonl", "".join(lines))


def write_bounds(suite):
    keys, graphs = world_keys(rules.WORLD_SEED, rules.WORLDS[suite]), {}
    for instance in load_suite(suite):
        graph, bound = instance.graph, instance.best_bound
        worlds = np.array([world_of(graph, key) for key in keys])
        graphs[graph.name] = {
            "bound": bound.value,
            "method": bound.method,
            "controls": draw_controls(graph, keys, rules.WORLD_SEED).round(3).tolist(),
            "cheapest_certificates": hindsight_costs(graph, worlds, None).round(6).tolist(),
        }
    header = {"format": rules.BOUNDS_FORMAT, "version": rules.BOUNDS_VERSION}
    write_text(rules.SHIPPED / suite / "bounds.json", compact(header | {"graphs": graphs}))


def write_policies(suite, names):
    (task,) = (task for task in TASKS if TASKS[task] == suite)
    for name in names or POLICIES + ("gnn-ppo",) * (suite == "edges400"):
        entry = reference_entry(name, task, REMARKS.get(name, ""))
        save_entry(entry, rules.SHIPPED / suite / "policies" / f"{name}.json")
        print(f"{suite}, {name}: {entry.gaps.mean():.1%}", flush=True)


def ranked_entries():
    entries = {path: load_entry(path) for path in sorted((ROOT / "leaderboard").glob("*.json"))}
    for path, entry in entries.items():
        if why := why_unranked(entry):
            raise ValueError(f"{path} cannot be ranked: {why}")
    return list(entries.values())


def as_text(table):
    """An entry's name and notes are its author's."""
    return table._replace(notes=[markdown_text(note.strip()) for note in table.notes])


def page():
    entries = ranked_entries()
    tables = [as_text(table) for table in leaderboard(entries, list(TASKS))]
    curves = "## Learning curves\n\n![Each run's validation gap as it learns](curves.png)\n"
    notes = "## How to read the tables\n\n" + "\n\n".join(NOTES) + "\n"
    return "\n".join([INTRODUCTION, *map(markdown_table, tables), curves, notes])


if __name__ == "__main__":
    job, arguments = sys.argv[1] if sys.argv[1:] else "", sys.argv[2:]
    if job in ("validation", "bounds"):
        for each in TASKS.values():
            (write_validation if job == "validation" else write_bounds)(each)
    elif job == "policies" and arguments:
        write_policies(arguments[0], arguments[1:])
    elif job == "page":
        write_text(ROOT / "docs" / "leaderboard.md", page())
        draw_curves(ranked_entries()).savefig(ROOT / "docs" / "curves.png", dpi=100)
    else:
        sys.exit(__doc__)
