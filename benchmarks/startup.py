"""How long a user waits: for the help, for the first compile, and for a large file."""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import in_new_process, timed
from cdp_gym import load_graph
from cdp_gym.generators import erdos_renyi
from cdp_gym.support.display import Table

_EPISODE = (
    "import gymnasium as gym; env = gym.make('cdp_gym:STConnectivity-v0'); env.reset(seed=0)\n"
    "any(env.step(edge)[2] for edge in range(12))"
)
_GNN = (
    "import sys, time, cdp_gym; graph = cdp_gym.builtin_graph(); started = time.perf_counter()\n"
    "cdp_gym.make_policy('gnn', graph)(cdp_gym.initial_state(graph))\n"
    "print(time.perf_counter() - started); assert 'torch' not in sys.modules"
)
_COMMAND = ("-m", "cdp_cli")


def _run(cache: Path, *words: str) -> tuple[float, str]:
    environment = os.environ | {"CDP_GYM_CACHE": str(cache), "NUMBA_CACHE_DIR": ""}
    options = {"env": environment, "capture_output": True, "check": True, "text": True}
    seconds, done = timed(subprocess.run, [sys.executable, *words], **options)
    return seconds, done.stdout


def start_up() -> Table:
    jobs = {"cdp-gym --help": (*_COMMAND, "--help"), "an episode": ("-c", _EPISODE)}
    for graph in ("", "mesh-wide-16-0", "mesh-paper-20-0", "mesh-wide-20-0", "mesh-wide-24-0"):
        jobs[f"cdp-gym solve {graph}".strip()] = (*_COMMAND, "solve", *graph.split())
    with tempfile.TemporaryDirectory() as folder:
        warm, rows = Path(folder) / "warm", []
        warming = _run(warm, *_COMMAND, "warm")[0]
        for number, (name, words) in enumerate(jobs.items()):
            first = _run(Path(folder) / str(number), *words)[0]
            later = statistics.median(_run(warm, *words)[0] for _ in range(3))
            rows.append((name, f"{first:.2f}", f"{later:.2f}", f"{first / later:.1f}"))
        loading = statistics.median(float(_run(warm, "-c", _GNN)[1]) for _ in range(3))
    rows.append(("cdp-gym warm", f"{warming:.1f}", "", ""))
    rows.append(("loading gnn, and its first decision", "", f"{loading:.2f}", ""))
    return Table("Start-up", ("job", "empty cache, s", "full cache, s", "ratio"), rows)


def _load(path: Path, source: int, target: int) -> float:
    return timed(load_graph, path, source, target)[0]


def reading() -> Table:
    graph, rows = erdos_renyi(275_000, 1_000_000, seed=0), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for style, separator, write in (
            ("plain", ",", lambda p, cost: (p, cost)),
            ("semicolons, 20,5%", ";", lambda p, c: (f"{p:.1%}".replace(".", ","), round(c))),
        ):
            with path.open("w", newline="") as file:
                writer = csv.writer(file, delimiter=separator)
                writer.writerow(("from", "to", "p", "cost"))
                writer.writerows((a, b, *write(p, cost)) for a, b, p, cost in graph.edges)
            seconds, peak = in_new_process(_load, path, graph.source, graph.target)
            rows.append((style, f"{seconds:.1f}", f"{peak:.0f}"))
    return Table("Loading a million-edge CSV", ("file", "seconds", "peak MB"), rows)
