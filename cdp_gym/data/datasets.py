"""Public networks by name. They come from a folder, a download, or topohub."""

import gzip
import shutil
import tarfile
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from cdp_gym.data.roadmaps import is_roadmap, load_roadmap
from cdp_gym.graph import Point, as_point
from cdp_gym.network import Network
from cdp_gym.readers import load_network
from cdp_gym.readers.doubles import with_direction
from cdp_gym.readers.text import MAX_BYTES
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import PathLike, cache_folder, replacing

__all__ = ["DATASETS", "TWITTER", "load_dataset", "topohub_names"]


@dataclass(frozen=True)
class Source:
    """Where a network comes from, and its known size. `file` is its place in a data folder."""

    file: str
    url: str
    member: str | None
    nodes: int
    edges: int


_SNAP = "https://snap.stanford.edu/data"
_TWITTER_SIZES = {
    "28205087": (95, 1376),
    "20495756": (152, 1997),
    "64619842": (171, 2795),
    "44130462": (207, 3698),
    "105150583": (210, 4795),
    "278181157": (177, 5968),
    "160237722": (160, 7359),
    "151495845": (194, 8972),
    "217796457": (184, 12105),
    "256497288": (213, 17930),
}
# The archives have no recorded checksums, so the counts are what is checked.
DATASETS = {
    "cora": Source(
        "cora.cites", "https://linqs-data.soe.ucsc.edu/public/lbc/cora.tgz", "cora/cora.cites",
        2708, 5429,
    ),
    "gnutella": Source("p2p-Gnutella08.txt", f"{_SNAP}/p2p-Gnutella08.txt.gz", None, 6301, 20777),
} | {
    f"twitter/{ego}": Source(
        f"twitter/{ego}.edges", f"{_SNAP}/twitter.tar.gz", f"twitter/{ego}.edges", *size
    )
    for ego, size in _TWITTER_SIZES.items()
}  # fmt: skip
"""The networks that `load_dataset` can download, by name, each with its address and its size."""
TWITTER = tuple(name for name in DATASETS if name.startswith("twitter/"))
"""The names of the ten Twitter networks, from the fewest edges to the most."""


def is_dataset(name: str) -> bool:
    return name in DATASETS or name.startswith("topohub/")


def load_dataset(name: str, data: PathLike | None = None) -> Network:
    """Load a public network by its name.

    Args:
        name: `cora`, `gnutella`, one of `TWITTER` or `ROADMAPS`, or one of `topohub_names(group)`.
        data: A folder that holds the files. Without it, they are downloaded once into the cache.
            The topohub networks come with that package, and need neither.

    Returns:
        The network, without p, costs or terminals. See `apply_recipe` and `draw_pairs`. A roadmap
        has all three, and its history; `load_roadmap` gives its test worlds too.
    """
    if name not in DATASETS and is_roadmap(name):
        return Network.of(load_roadmap(name, data).graph)
    if name.startswith("topohub/"):
        return _topohub(name)
    if name not in DATASETS:
        known = f"{', '.join(DATASETS)}, roadmaps/... or topohub/..."
        raise ValueError(f"unknown data set {name!r}; use {known}")
    source = DATASETS[name]
    folder = cache_folder() / "data" if data is None else Path(data)
    path = folder / source.file
    if not path.exists():
        if data is not None:
            raise ValueError(f"{name} is not in {folder}: {_by_hand(source, path)}")
        _download(source, folder)
    network = load_network(path, directed=True, header=False)
    if (len(network.nodes), network.num_edges) != (source.nodes, source.edges):
        raise ValueError(
            f"{path} has {len(network.nodes):,} nodes and {network.num_edges:,} edges, but {name} "
            f"has {source.nodes:,} and {source.edges:,}; remove it, or {_by_hand(source, path)}"
        )
    return replace(network, name=name)


def dataset_as_asked(name: str, data: PathLike | None, **reading: Any) -> Network:
    """`load_dataset`, under those options of a file that mean something for a data set."""
    p, cost = reading.pop("default_p", None), reading.pop("default_cost", None)
    directed, choice = reading.pop("directed", None), reading.pop("both_directions", None)
    if reading or (p is None) != (cost is None):
        raise ValueError("a data set takes only terminals, direction, and both defaults or neither")
    network = with_direction(load_dataset(name, data), directed, choice)
    size = network.num_edges
    return network if p is None else replace(network, p=np.full(size, p), cost=np.full(size, cost))


def topohub_names(group: str) -> list[str]:
    """List some of the backbone networks that come with the package topohub.

    Args:
        group: One of its groups, such as `sndlib` or `topozoo`.

    Returns:
        Names for `load_dataset`, such as `topohub/sndlib/germany50`, sorted.
    """
    require_extra("data", "topohub")
    folder = files("topohub") / "data" / group
    if not folder.is_dir():
        raise ValueError(f"topohub has no group {group!r}")
    found = (file.name for file in folder.iterdir() if file.name.endswith(".json"))
    return sorted(f"topohub/{group}/{name.removesuffix('.json')}" for name in found)


def _topohub(name: str) -> Network:
    require_extra("data", name)
    import topohub

    try:
        if ".." in name:
            raise KeyError(name)
        record = topohub.get(name.removeprefix("topohub/"))
    except KeyError:
        raise ValueError(f"topohub has no {name!r}; try topohub/sndlib/germany50") from None
    nodes, links = record["nodes"], record["edges"]
    stats = record["graph"]["stats"]
    if (len(nodes), len(links)) != (stats["nodes"], stats["links"]):
        raise ValueError(f"{name} does not have the numbers of nodes and links that it states")
    position = {node["id"]: index for index, node in enumerate(nodes)}
    names = [str(node.get("name", node["id"])) for node in nodes]
    distinct = len(set(names)) == len(names)
    labels = tuple(names if distinct else map(str, position))
    tails, heads = (
        np.array([position[link[end]] for link in links]) for end in ("source", "target")
    )
    shown = None if distinct else dict[Hashable, str](zip(labels, names, strict=True))
    points = (as_point(node.get("pos")) for node in nodes)
    places: dict[Hashable, Point] = {n: at for n, at in zip(labels, points, strict=True) if at}
    return Network(
        labels, tails, heads, directed=False, name=name, positions=places, shown_names=shown
    )


def _by_hand(source: Source, path: Path) -> str:
    part = f"take {source.member} out of it" if source.member else "unpack it"
    return f"download {source.url}, {part}, and save it as {path}"


def _download(source: Source, folder: Path) -> None:
    """Fetch an archive and unpack every network that it holds; a failure leaves nothing behind."""
    require_extra("data", "downloading a data set")
    import pooch

    archive = folder / "downloads" / source.url.rpartition("/")[2]
    try:
        fetch = pooch.HTTPDownloader(timeout=30)
        pooch.get_logger().setLevel("WARNING")
        pooch.retrieve(source.url, None, archive.name, archive.parent, downloader=fetch)
        if source.member is None:
            with gzip.open(archive) as packed, replacing(folder / source.file) as scratch:
                scratch.write_bytes(packed.read(MAX_BYTES + 1))
        else:
            _unpack(archive, source, folder)
    except (OSError, EOFError, tarfile.TarError, zlib.error, ValueError) as error:
        cause = str(error) if isinstance(error, tarfile.TarError) else type(error).__name__
        advice = _by_hand(source, folder / source.file)
        raise ValueError(f"could not fetch {source.file} ({cause}); {advice}") from None
    finally:
        if archive.exists():
            archive.unlink()


def _unpack(archive: Path, source: Source, folder: Path) -> None:
    """Members are copied to names from `DATASETS`, never to names that the archive gives."""
    wanted = {each.member: each.file for each in DATASETS.values() if each.url == source.url}
    with tarfile.open(archive) as tar:
        members = tar.getmembers()
        for member in members:
            name = PurePosixPath(member.name)
            if name.is_absolute() or ".." in name.parts or not (member.isfile() or member.isdir()):
                raise tarfile.TarError(f"its member {member.name!r} could point outside the cache")
        if source.member not in {member.name for member in members}:
            raise tarfile.TarError(f"it has no member {source.member}")
        for member in members:
            if member.name in wanted and member.size <= MAX_BYTES:
                with replacing(folder / wanted[member.name]) as scratch, scratch.open("wb") as out:
                    shutil.copyfileobj(tar.extractfile(member), out)  # type: ignore[arg-type]
