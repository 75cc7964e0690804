"""Suites: lists of graphs with reference costs, built in or in a user's own JSON Lines file."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cdp_gym.graph import UncertainGraph
from cdp_gym.readers.common.text import read_text
from cdp_gym.readers.formats.own import stored_sites
from cdp_gym.support.checks import check_positive
from cdp_gym.support.files import PathLike
from cdp_gym.support.notices import notify
from cdp_gym.support.versions import check_version

__all__ = ["OPEN_SUITES", "SUITES", "Instance", "KnownCost", "load_suite"]

SUITES = ("edges12", "edges16", "edges20", "edges24", "edges28")
"""The names of the built-in suites whose graphs are small enough to solve."""
OPEN_SUITES = ("backbones", "edges100", "edges400", "edges1500")
"""The names of the built-in suites whose optima are not known. Their graphs carry bounds."""
ALL_SUITES = SUITES + OPEN_SUITES
SUITE_FOLDER = Path(__file__).parent / "suite_files"
SUITE_VERSION = 3


@dataclass(frozen=True)
class KnownCost:
    """A sampled figure that a suite records for one of its graphs.

    Attributes:
        value: The figure.
        stderr: The standard error of the estimate behind it.
        method: How it was found.
    """

    value: float
    stderr: float
    method: str


@dataclass(frozen=True)
class Instance:
    """One graph of a suite, with what is known of it.

    Attributes:
        graph: The graph.
        family: The kind of graph, by which reports group their rows.
        expected_cost: Exact costs by policy name. `optimal` is the optimum, where that is known.
        paths: The number of simple s-t paths, if the suite gives it.
        cuts: The number of minimal s-t cuts, if the suite gives it.
        best_bound: The highest sampled lower bound that is known, as a 95% confidence limit.
        best_cost: The expected cost of the best policy that is known.
    """

    graph: UncertainGraph
    family: str = ""
    expected_cost: dict[str, float] = field(default_factory=dict)
    paths: int | None = None
    cuts: int | None = None
    best_bound: KnownCost | None = None
    best_cost: KnownCost | None = None


def load_suite(name: PathLike) -> list[Instance]:
    """Read a suite, which is a fixed list of graphs for comparing policies.

    Args:
        name: One of `SUITES` or `OPEN_SUITES`, or the path of a suite file.

    Returns:
        Its graphs, in order.
    """
    path = SUITE_FOLDER / f"{name}.jsonl" if name in ALL_SUITES else Path(name)
    if not path.exists():
        raise ValueError(
            f"no suite {os.fspath(name)!r}; use a file or one of {', '.join(ALL_SUITES)}"
        )
    instances: dict[str, Instance] = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if not line.strip():
            continue
        try:
            instance = _instance(json.loads(line), f"{path.stem}-{number}")
            if instances.setdefault(instance.graph.name, instance) is not instance:
                raise ValueError(f"the name {instance.graph.name!r} is used twice")
        except KeyError as error:
            raise ValueError(f"{path}, line {number}: the field {error} is missing") from None
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    if not instances:
        raise ValueError(f"{path}: the suite holds no graph")
    return list(instances.values())


def _instance(record: Any, default_name: str) -> Instance:
    if not isinstance(record, dict):
        raise ValueError("each line must be one JSON object")
    check_version("suite", record.get("version", 1), SUITE_VERSION)
    name, directed = str(record.get("name", default_name)), record.get("directed", True)
    if not isinstance(directed, bool):
        raise ValueError(f"directed must be true or false, not {directed!r}")
    graph = UncertainGraph.from_edges(
        record["edges"], record["source"], record["target"], directed, name, **_extras(record, name)
    )
    known = {
        policy: check_positive(f"the expected cost of {policy}", cost)
        for policy, cost in (record.get("expected_cost") or {}).items()
        if cost is not None
    }
    family = str(record.get("family", name.split("-")[0]))
    figures = (_known_cost(record, field) for field in ("best_bound", "best_cost"))
    return Instance(graph, family, known, record.get("paths"), record.get("cuts"), *figures)


def _extras(record: dict[str, Any], name: str) -> dict[str, Any]:
    """The sites and the one-way links, whose names had no meaning before version 3."""
    if record.get("version", 1) >= 3:
        return {"sites": stored_sites(record.get("sites", [])), "one_way": record.get("one_way")}
    if ignored := sorted(record.keys() & {"sites", "one_way"}):
        notify(name, f'{" and ".join(ignored)} is ignored, as the line lacks "version": 3')
    return {}


def _known_cost(record: dict[str, Any], name: str) -> KnownCost | None:
    # In version 1 the name had no meaning, so a user's file may hold anything under it.
    if record.get("version", 1) < 2 or (entry := record.get(name)) is None:
        return None
    if not isinstance(entry, dict):
        raise ValueError(f"{name} must be an object with value, stderr and method, not {entry!r}")
    value, stderr = check_positive(f"the value of {name}", entry["value"]), entry["stderr"]
    if stderr != 0:
        check_positive(f"the stderr of {name}", stderr)
    return KnownCost(value, float(stderr), str(entry["method"]))
