"""Reads the journals of past probes as days. It neither locks them nor writes to them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.readers.days.findings import JOURNAL_FORMAT, JOURNAL_VERSION, Findings
from cdp_gym.readers.days.link_names import LinkNames
from cdp_gym.state import UNTESTED
from cdp_gym.support.appendlog import parse_log
from cdp_gym.support.arrays import Array
from cdp_gym.support.notices import notify


def is_journal(content: bytes) -> bool:
    return content[:1] == b"{" and JOURNAL_FORMAT.encode() in content[:1000].partition(b"\n")[0]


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
        findings = Findings(graph)
        edge_of = partial(edge_by_index, graph) if same_graph else partial(_edge_by_name, names)
        for number, record in records:
            try:
                findings.replay(record, edge_of)
            except (KeyError, IndexError, TypeError):
                raise ValueError(f"{path}, line {number}: damaged") from None
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None
        if (findings.day != UNTESTED).any():
            days.append(findings.day)
    return np.array(days, np.int8).reshape(-1, graph.num_edges)


def _starts_as_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return is_journal(file.read(1000))


def edge_by_index(graph: UncertainGraph, record: dict[str, Any]) -> int:
    if type(record["edge"]) is not int or record["edge"] not in range(graph.num_edges):
        raise IndexError("edge")
    return record["edge"]


def _edge_by_name(names: LinkNames, record: dict[str, Any]) -> int:
    """For a graph that has changed since: its p, its terminals, or the order of its edges.

    Ids may have been handed out anew, so they only tell parallel links apart.
    """
    with_id = set(names.with_id(record.get("id", ""))) & set(names.edges(record["link"]))
    return with_id.pop() if with_id else names.edge(record["link"])
