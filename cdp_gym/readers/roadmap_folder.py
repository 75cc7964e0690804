"""Reads a folder in the format of Choudhury and others' roadmaps. Its ids count from 1."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdp_gym.network import Network
from cdp_gym.readers.common.text import check_edge_count, check_size, read_bytes, read_text
from cdp_gym.support.arrays import Array

GRAPH_FILE, POSITIONS_FILE = "graph.txt", "coord_set.dat"
_RESULTS_FILE, _TERMINAL_FILES = "coll_check_results.mat", ("start_idx.dat", "goal_idx.dat")
_SPLIT_FILES = "train_id.mat", "test_id.mat"
NEEDED_FILES = (GRAPH_FILE, *_TERMINAL_FILES, _RESULTS_FILE, *_SPLIT_FILES)


class RoadmapFolder(NamedTuple):
    network: Network
    train: Array
    test: Array
    lengths: Array
    positions: Array | None


def is_roadmap_folder(path: Path) -> bool:
    return (path / GRAPH_FILE).is_file()


def read_roadmap_folder(folder: Path, directed: bool | None) -> RoadmapFolder:
    """By default, arcs that all have their reverse are joined into undirected edges."""
    nodes, tails, heads, lengths = _arcs(folder / GRAPH_FILE)
    source, target = (_terminal(folder / name, nodes) for name in _TERMINAL_FILES)
    worlds = _worlds(folder / _RESULTS_FILE, len(tails))
    train, test = (_ids(folder / name, len(worlds)) for name in _SPLIT_FILES)
    if len(both := np.intersect1d(train, test)):
        raise ValueError(f"{folder}: world {both[0] + 1} is both a training and a test world")
    kept, reverse = np.arange(len(tails)), None if directed else _reverse_arcs(tails, heads)
    if reverse is not None:
        if (differ := worlds != worlds[:, reverse]).any():
            world, arc = divmod(int(differ.argmax()), len(tails))
            arcs = f"arc {arc + 1} and its reverse, arc {reverse[arc] + 1}, differ in world"
            advice = "so they are not one edge; use --directed or directed=True"
            raise ValueError(f"{folder / _RESULTS_FILE}: {arcs} {world + 1}, {advice}")
        kept = kept[kept <= reverse]
    one_way = reverse is None if directed is None else directed
    name = folder.resolve().name.removeprefix("dataset_")
    labels = tuple(range(1, nodes + 1))
    network = Network(labels, tails[kept], heads[kept], None, None, one_way, name, source, target)
    placed = folder / POSITIONS_FILE
    positions = _positions(placed, nodes) if placed.exists() else None
    split = (np.ascontiguousarray(worlds[ids][:, kept]) for ids in (train, test))
    return RoadmapFolder(network, next(split), next(split), lengths[kept], positions)


def _lines(path: Path) -> list[tuple[int, str]]:
    numbered = enumerate(read_text(path).split("\n"), start=1)
    return [(number, line.strip()) for number, line in numbered if line.strip()]


def _numbers(path: Path, lines: list[tuple[int, str]], width: int, meaning: str) -> Array:
    rows = np.empty((len(lines), width))
    for row, (number, line) in zip(rows, lines, strict=True):
        try:
            values = [float(cell) for cell in re.split(r"\s*,\s*|\s+", line)]
        except ValueError:
            values = []
        if len(values) != width or not np.isfinite(values).all():
            raise ValueError(f"{path}, line {number}: {line!r:.60} is not {meaning}")
        row[:] = values
    return rows


def _arcs(path: Path) -> tuple[int, Array, Array, Array]:
    """The number of nodes, and the arcs' ends and lengths in the order of their ids."""
    lines = _lines(path)
    counts = [re.fullmatch(r"(?:[A-Za-z ]+:?\s*)?(\d+)", line) for _, line in lines[:2]]
    sizes = [int(count[1]) for count in counts if count]
    if len(sizes) != 2:
        raise ValueError(f"{path}: must begin with the lines 'NumVertices: N' and 'NumEdges: M'")
    (nodes, count), lines = sizes, lines[2:]
    check_edge_count(path, max(sizes))
    if len(lines) != count or not count:
        raise ValueError(f"{path}: says that it has {count:,} arcs, but lists {len(lines):,}")
    rows = _numbers(path, lines, 4, "'id from to length'")
    ids = rows[:, :3]
    bad = ((ids != ids.round()) | (ids < 1) | (ids > (count, nodes, nodes))).any(axis=1)
    if (bad := bad | (rows[:, 3] < 0)).any():
        rule = f"ids run from 1 to {count:,} and nodes from 1 to {nodes:,}"
        raise ValueError(f"{path}, line {lines[bad.argmax()][0]}: {rule}; no length is negative")
    if len(np.unique(ids[:, 0])) != count:
        raise ValueError(f"{path}: two arcs have the same id")
    rows = rows[np.argsort(ids[:, 0])]
    return nodes, rows[:, 1].astype(int) - 1, rows[:, 2].astype(int) - 1, rows[:, 3]


def _terminal(path: Path, nodes: int) -> int:
    found = _numbers(path, _lines(path), 1, "a node's id").ravel()
    if len(found) != 1 or not (found[0] == int(found[0]) and 1 <= found[0] <= nodes):
        raise ValueError(f"{path}: must hold one node's id, from 1 to {nodes:,}")
    return int(found[0])


def _positions(path: Path, nodes: int) -> Array:
    lines = _lines(path)
    if len(lines) != nodes:
        raise ValueError(f"{path}: has {len(lines):,} positions for {nodes:,} nodes")
    width = max(2, len(re.split(r"\s*,\s*|\s+", lines[0][1])))
    return _numbers(path, lines, width, f"a position of {width} numbers")


def _matrix(path: Path) -> Array:
    """The variable that is named as the file is, or else its only one."""
    from scipy.io import loadmat
    from scipy.sparse import issparse

    content = read_bytes(path)
    try:
        found = {key: value for key, value in loadmat(io.BytesIO(content)).items() if key[0] != "_"}
    except Exception as error:  # scipy has no one error for a damaged file
        cause = f"not a readable MATLAB file of version 7 or less ({error})"
        raise ValueError(f"{path}: {cause}") from None
    if path.stem not in found and len(found) != 1:
        raise ValueError(f"{path}: has no variable {path.stem}")
    matrix = found.get(path.stem, next(iter(found.values())))
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise ValueError(f"{path}: does not hold a matrix of numbers")
    check_size(path, matrix.shape[0] * matrix.shape[1])
    return matrix.toarray() if issparse(matrix) else matrix


def _worlds(path: Path, arcs: int) -> Array:
    results = _matrix(path)
    if results.shape[1] != arcs:
        raise ValueError(f"{path}: has {results.shape[1]:,} columns for {arcs:,} arcs")
    if (bad := (results != 0) & (results != 1)).any():
        world, arc = divmod(int(bad.argmax()), arcs)
        value = results[world, arc]
        raise ValueError(f"{path}: world {world + 1} has {value} for arc {arc + 1}, not 0 or 1")
    return results == 1


def _ids(path: Path, worlds: int) -> Array:
    ids = _matrix(path).ravel()
    valid = np.isin(ids, np.arange(1, worlds + 1)).all()
    if not (len(ids) and valid and len(np.unique(ids)) == len(ids)):
        raise ValueError(f"{path}: must list some distinct worlds, by ids from 1 to {worlds:,}")
    return ids.astype(int) - 1


def _reverse_arcs(tails: Array, heads: Array) -> Array | None:
    """Each arc's reverse, if all have one. Parallel arcs pair up in their order."""
    forward, backward = np.lexsort((heads, tails)), np.lexsort((tails, heads))
    if (tails[forward] != heads[backward]).any() or (heads[forward] != tails[backward]).any():
        return None
    reverse = np.empty_like(forward)
    reverse[forward] = backward
    return reverse
