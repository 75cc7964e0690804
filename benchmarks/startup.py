"""How long a user waits: for the help, for the first compile, and for a large file."""

import csv
import os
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


def start_up() -> Table:
    jobs = [
        ("cdp-gym --help", ["-m", "cdp_cli", "--help"]),
        ("a first episode, compiling", ["-c", _EPISODE]),
        ("a first episode, from the cache", ["-c", _EPISODE]),
    ]
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"CDP_GYM_CACHE": cache}, "capture_output": True}
        rows = [
            (
                name,
                f"{timed(subprocess.run, [sys.executable, *words], check=True, **options)[0]:.2f}",
            )
            for name, words in jobs
        ]
    return Table("Start-up", ("job", "seconds, in a new process"), rows)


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
