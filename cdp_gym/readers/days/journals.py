"""Reads the journals of past probes as days. It neither locks them nor writes to them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.state import UNTESTED
from cdp_gym.support.appendlog import parse_log
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify

JOURNAL_FORMAT, JOURNAL_VERSION = "cdp-gym-journal", 1


def is_journal(content: bytes) -> bool:
    first_line = content[:1000].partition(b"\n")[0]
    return first_line.startswith(b"{") and JOURNAL_FORMAT.encode() in first_line


def list_journals(folder: Path, without: Path | None = None) -> list[Path]:
    """The journals in order of their names. Other files are passed over, but never in silence."""
    journals, others = [], []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or (without and path.resolve() == without.resolve()):
            continue
        if path.is_file() and (path.suffix == ".jsonl" or _starts_as_journal(path)):
            journals.append(path)
        else:
            others.append(path.name)
    if others and not journals and without is None:
        raise ValueError(f"{folder}: holds no probe journals, only such files as {others[0]!r}")
    if others:
        notify(folder, f"skipped what is not a journal: {', '.join(others[:5])}")
    return journals


def read_journals(paths: Sequence[Path], graph: UncertainGraph) -> Array:
    """A row for each journal that holds an answer."""
    names, days = LinkNames(graph), []
    for path in paths:
        header, records = parse_log(path, path.read_bytes(), JOURNAL_FORMAT, JOURNAL_VERSION)
        same_graph = header is not None and header.get("graph") == bare_fingerprint(graph)
        day, paid = np.full(graph.num_edges, UNTESTED, np.int8), list[int]()
        for number, record in records:
            try:
                if record["event"] == "undo":
                    day[paid.pop()] = UNTESTED
                    continue
                edge = _edge(record, graph, names, same_graph)
                if record["event"] not in ("test", "known") or type(record["present"]) is not bool:
                    raise KeyError("event")
                if day[edge] != UNTESTED:
                    raise ValueError(f"{graph.edge_name(edge)} is recorded twice")
                day[edge] = record["present"]
                paid += [edge] * (record["event"] == "test")
            except (KeyError, IndexError, TypeError):
                raise ValueError(f"{path}, line {number}: damaged") from None
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None
        if (day != UNTESTED).any():
            days.append(day)
    return np.array(days, np.int8).reshape(-1, graph.num_edges)


def _starts_as_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return is_journal(file.read(1000))


def _edge(record: dict[str, Any], graph: UncertainGraph, names: LinkNames, same_graph: bool) -> int:
    """The graph may have changed since: its p, its terminals, or the order of its edges."""
    if not same_graph:
        return names.edge(record["link"])
    if type(record["edge"]) is not int or record["edge"] not in range(graph.num_edges):
        raise IndexError
    return record["edge"]
