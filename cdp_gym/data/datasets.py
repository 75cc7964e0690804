"""Public networks by name. They come from a folder, a download, or topohub."""

import gzip
import hashlib
import re
import tarfile
import zlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from cdp_gym.data.downloads import (
    DamagedDownloadError,
    failure_of,
    fetch,
    scratch_folder,
    with_retries,
)
from cdp_gym.data.roadmaps import is_roadmap, load_roadmap
from cdp_gym.graph_parts import Point, as_point
from cdp_gym.network import Network
from cdp_gym.readers import load_network
from cdp_gym.readers.common.text import MAX_BYTES
from cdp_gym.readers.doubles import with_direction
from cdp_gym.readers.sites import take_sites
from cdp_gym.support.checks import refuse_keywords
from cdp_gym.support.extras import require_extra
from cdp_gym.support.files import PathLike, cache_folder, replacing

__all__ = ["DATASETS", "TWITTER", "load_dataset", "topohub_names"]


@dataclass(frozen=True)
class Source:
    """Where a network comes from, and what it must hold. `file` is its place in a data folder.

    `digest` is the SHA-256 of the file without the comment lines at its top.
    """

    file: str
    url: str
    member: str | None
    nodes: int
    edges: int
    digest: str | None = None


_SNAP = "https://snap.stanford.edu/data"
_TWITTER_FILES = {
    "28205087": (95, 1376, "38092682dbdcb4397b8b6070b506765f02b78aef4653e3f7f92cd153ef80c153"),
    "20495756": (152, 1997, "48d9ad2e27bf4b5fa5947339d3c424ee2270be9493b5b011409b136d5dcdf667"),
    "64619842": (171, 2795, "219edc9ee331cc1b8f547c79b884320d6f1cbc85d517c0198a676da331ff585f"),
    "44130462": (207, 3698, "c8e4613ec6cf1d9cf422e7f628af9a1ec9f39537de719bcee39f1b26d1b40694"),
    "105150583": (210, 4795, "eb4776a979506e3916d1da78c441dc0bf98e4cffd4d23a6cb62f79d83d355263"),
    "278181157": (177, 5968, "0ce106929713e60701a893b304bd87d956386f3ede36e2eabf507a0db950cdac"),
    "160237722": (160, 7359, "dd4958060acb62cdcf3d073a0b58c2fa1e29d206a393a40c97abe57128cdc4f0"),
    "151495845": (194, 8972, "ac6f3949883de9b693dbd227428c1f7a7af2ac0bbcb4b16bc64e9d803ec2ee02"),
    "217796457": (184, 12105, "5995174540d87f7cc3e1141b7097762c2261608573b61d1f4a0ac33cf882fbc3"),
    "256497288": (213, 17930, "679847cc4992de1bac44c5baf1911c58fae050166a524d6ca89139e6b0234d2d"),
}
DATASETS = {
    "cora": Source(
        "cora.cites", "https://linqs-data.soe.ucsc.edu/public/lbc/cora.tgz", "cora/cora.cites",
        2708, 5429, "9cf8661bc18ab5779d917596d0cfbcf2a2839a66ae67fbc31d35a3c4ac9fa279",
    ),
    "gnutella": Source(
        "p2p-Gnutella08.txt", f"{_SNAP}/p2p-Gnutella08.txt.gz", None,
        6301, 20777, "4189a66f54b4af8bfe133edb23035593764fd779b2141ebf0a3168297a5cc948",
    ),
} | {
    f"twitter/{ego}": Source(
        f"twitter/{ego}.edges", f"{_SNAP}/twitter.tar.gz", f"twitter/{ego}.edges", *facts
    )
    for ego, facts in _TWITTER_FILES.items()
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
    if any(not option.startswith("site") for option in reading) or (p is None) != (cost is None):
        raise ValueError(
            "a data set takes only terminals, direction, sites, and both defaults or neither"
        )
    network = with_direction(take_sites(load_dataset(name, data), reading), directed, choice)
    refuse_keywords("a data set", reading)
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
    return sorted(_names_under(folder, f"topohub/{group}"))


def _names_under(folder: Traversable, prefix: str) -> Iterator[str]:
    """Some groups keep their networks in folders, by size or by date."""
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _names_under(entry, f"{prefix}/{entry.name}")
        elif entry.name.endswith(".json"):
            yield f"{prefix}/{entry.name.removesuffix('.json')}"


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

    def attempt() -> None:
        with scratch_folder(folder) as scratch:
            fetch(source.url, archive := scratch / "archive")
            contents = _unpack(archive, source)
        if not _is_as_published(source, contents[source]):
            raise DamagedDownloadError("its checksum is wrong")
        for each, content in contents.items():
            if _is_as_published(each, content):
                with replacing(folder / each.file) as file:
                    file.write_bytes(content)

    try:
        with_retries(attempt)
    except (OSError, ValueError) as error:
        cause = str(error) if isinstance(error, ValueError) else failure_of(error)
        advice = _by_hand(source, folder / source.file)
        raise ValueError(f"could not fetch {source.file} ({cause}); {advice}") from None


def _is_as_published(source: Source, content: bytes) -> bool:
    edges = re.sub(rb"\A(?:#.*\n)+", b"", content)
    return source.digest in (None, hashlib.sha256(edges).hexdigest())


def _unpack(archive: Path, source: Source) -> dict[Source, bytes]:
    try:
        if source.member is not None:
            return _members(archive, source)
        with gzip.open(archive) as packed:
            return {source: packed.read(MAX_BYTES + 1)}
    except (EOFError, gzip.BadGzipFile, tarfile.TarError, zlib.error):
        raise DamagedDownloadError("the archive is damaged") from None


def _members(archive: Path, source: Source) -> dict[Source, bytes]:
    """They get their names from `DATASETS`, and never those that the archive gives."""
    wanted = {each.member: each for each in DATASETS.values() if each.url == source.url}
    found = {}
    with tarfile.open(archive) as tar:
        for member in tar:
            name = PurePosixPath(member.name)
            if name.is_absolute() or ".." in name.parts or not (member.isfile() or member.isdir()):
                raise ValueError(f"its member {member.name!r} could point outside the cache")
            if member.name in wanted and (file := tar.extractfile(member)):
                found[wanted[member.name]] = file.read(MAX_BYTES + 1)
    if source not in found:
        raise DamagedDownloadError(f"it has no member {source.member}")
    return found
