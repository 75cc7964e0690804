"""Motion-planning roadmaps with recorded worlds, by name or from a folder."""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cdp_gym.data.downloads import (
    DamagedDownloadError,
    failure_of,
    fetch,
    scratch_folder,
    with_retries,
)
from cdp_gym.graph import UncertainGraph
from cdp_gym.history import estimate_p
from cdp_gym.network import Network
from cdp_gym.readers.roadmap_folder import (
    NEEDED_FILES,
    POSITIONS_FILE,
    is_roadmap_folder,
    read_roadmap_folder,
)
from cdp_gym.support.arrays import Array
from cdp_gym.support.files import PathLike, cache_folder

__all__ = ["ROADMAPS", "Roadmap", "load_roadmap"]

REPOSITORY = "sanjibanc/graph_collision_checking_dataset"
COMMIT = "caf033d181f100aa2306c3d9cb076f4d645688ba"
DOWNLOADS = f"https://raw.githubusercontent.com/{REPOSITORY}/{COMMIT}"
CREDIT = (
    "Choudhury and others, Near-Optimal Edge Evaluation in Explicit Generalized Binomial Graphs "
    "(NIPS 2017); copyright Carnegie Mellon University, under a BSD licence"
)
# The SHA-256 of the SHA-256 digests of a roadmap's files, in the order of their names.
DIGESTS = {
    "2d_1": "af5f34f4cc19068d489fac6aec2471c3c22bacdc1bfa8679d03e2c8c91f8b94f",
    "2d_3": "7323d50544717256968ed7b8ac30a6a4755715352b928299994f453a8f1afb71",
    "2d_4": "d0273eb0a562f71886259c25dcc05f4a4562712f44e09e69c63e984c07974dff",
    "2d_7": "1c491e22c2bc2047c6905e0bf74e1793cb9f87c07cf2e604935dc29632348217",
    "heli_canyon_1": "8864f3b06482042e62d990602ddc1f57d35e3b8d976eb55d33c670dea85782b8",
    "herb_4": "66af0a0f53b2b46895731513a4868ddaf10a85c888326a52bcdc3d9c86385bf8",
    "xyh_3": "fbf184b41118384ff5e818bd3a115ea25dcc09e487a2fc7c02ba4b3c8619d893",
}
ROADMAPS = tuple(f"roadmaps/{name}" for name in DIGESTS)
"""The names of the seven roadmaps that `load_roadmap` can download."""


@dataclass(frozen=True, eq=False)
class Roadmap:
    """A robot's possible moves, and which of them were free of obstacles in many worlds.

    Attributes:
        graph: The moves as edges that cost 1 to test. Its history is `train`, and its p is 0.99
            times each edge's mean there, plus 0.005.
        train: The training worlds, as a row of bools each.
        test: The test worlds, which are for scoring alone.
        lengths: Each edge's length.
        positions: A row of coordinates for each node, or None where they are not published.
        credit: Who recorded the worlds, if that is known.
    """

    graph: UncertainGraph
    train: Array
    test: Array
    lengths: Array
    positions: Array | None = None
    credit: str = ""


def load_roadmap(
    name: PathLike, data: PathLike | None = None, directed: bool | None = None
) -> Roadmap:
    """Load a roadmap with its recorded worlds.

    Args:
        name: One of `ROADMAPS`, such as `roadmaps/2d_1` or just `2d_1`, or the path of any folder
            in the same format.
        data: A folder that holds `roadmaps/dataset_2d_1` and its like. Without it, a named roadmap
            is downloaded once into the cache.
        directed: By default, if every arc has its reverse, the two are one undirected edge.

    Returns:
        The roadmap, with its published split into training and test worlds.
    """
    folder, short = Path(name), ""
    if not is_roadmap_folder(folder):
        short = re.sub(r"^(roadmaps?/)?(dataset_)?", "", os.fspath(name))
        folder = _named_folder(name, short, data)
    network, train, test, lengths, positions = read_roadmap_folder(folder, directed)
    published = network.name in DIGESTS and _digest(folder) == DIGESTS[network.name]
    if short in DIGESTS and not published:
        raise ValueError(
            f"{folder} differs from the published {short}; remove it, or load it by its path"
        )
    network = replace(network, name=f"roadmaps/{short}" if short else network.name)
    graph = recorded_graph(network, train, positions)
    return Roadmap(graph, train, test, lengths, positions, CREDIT if published else "")


def is_roadmap(name: PathLike) -> bool:
    named = isinstance(name, str) and name.startswith("roadmaps/") and not os.path.isfile(name)
    return named or is_roadmap_folder(Path(name))


def recorded_graph(network: Network, train: Array, points: Array | None = None) -> UncertainGraph:
    """The graph of a `Roadmap`. It takes the nodes' positions if they lie in a plane."""
    if points is not None and points.shape[1] == 2:
        network = replace(network, positions=dict(zip(network.nodes, points.tolist(), strict=True)))
    p = estimate_p(train, strength=len(train) / 99)
    return replace(network, p=p, cost=np.ones(len(p)), history=train).graph()


def _named_folder(name: PathLike, short: str, data: PathLike | None) -> Path:
    root = cache_folder() / "data" if data is None else Path(data)
    places = [root / "roadmaps" / f"dataset_{short}", root / f"dataset_{short}"]
    if found := next(filter(is_roadmap_folder, places), None):
        return found
    if short not in DIGESTS:
        raise ValueError(
            f"{os.fspath(name)!r} is neither a folder that holds a graph.txt, nor one of the "
            f"roadmaps {', '.join(ROADMAPS)}"
        )
    if data is not None:
        raise ValueError(f"{name} is not in {root}: {_by_hand(places[0])}")
    _download(short, places[0])
    return places[0]


def _by_hand(folder: Path) -> str:
    return (
        f"take {folder.name} from https://github.com/{REPOSITORY} at commit {COMMIT}, and save it "
        f"as {folder}"
    )


def _digest(folder: Path) -> str:
    files = (folder / name for name in sorted((*NEEDED_FILES, POSITIONS_FILE)))
    parts = (hashlib.sha256(file.read_bytes()).digest() for file in files if file.exists())
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _download(short: str, folder: Path) -> None:
    """The folder appears only once it is whole and checked."""

    def attempt() -> None:
        with scratch_folder(folder.parent) as scratch:
            (files := scratch / folder.name).mkdir()
            for file in (*NEEDED_FILES, *[POSITIONS_FILE] * short.startswith("2d_")):
                fetch(f"{DOWNLOADS}/{folder.name}/{file}", files / file)
            if _digest(files) != DIGESTS[short]:
                raise DamagedDownloadError(
                    f"the download of {short} has a wrong checksum; {_by_hand(folder)}"
                )
            files.replace(folder)

    try:
        with_retries(attempt)
    except OSError as error:
        if not is_roadmap_folder(folder):  # another thread or process may have been faster
            cause = failure_of(error)
            raise ValueError(f"could not fetch {short} ({cause}); {_by_hand(folder)}") from None
