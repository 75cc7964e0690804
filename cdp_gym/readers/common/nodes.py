"""What a file says of its nodes: their names, their other names and their positions."""

import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

from cdp_gym.graph_parts import Point, as_point

# Each node's attributes, by its id in the file.
Nodes = Mapping[Hashable, Mapping[str, Any]]

_NAME_KEYS = ("name", "label", "shared_name")
_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))


def node_name(cell: Any) -> str:
    """Names are text, without stray spaces, and with one spelling for each accented letter."""
    name = str(cell).strip()
    return name if name.isascii() else unicodedata.normalize("NFC", name).strip("\ufeff\u200b")


def find_shown_names(nodes: Nodes, labels: Mapping[Hashable, str]) -> dict[Hashable, str] | None:
    shown: dict[Hashable, str] = {}
    for key, attributes in nodes.items():
        own = _folded(attributes) if attributes else {}
        names = (node_name(own[name]) for name in _NAME_KEYS if own.get(name) is not None)
        if name := next((name for name in names if name and name != labels[key]), None):
            shown[labels[key]] = name
    return shown or None


def ids_as_aliases(labels: Mapping[Hashable, str]) -> dict[str, Hashable] | None:
    """Where labels are numbers themselves, a number that is none of them is a mistake."""
    if any(label.isdecimal() and label != str(key) for key, label in labels.items()):
        return None
    return {str(key): label for key, label in labels.items() if label != str(key)} or None


def find_positions(
    nodes: Nodes, labels: Mapping[Hashable, str], y_runs_down: bool
) -> dict[Hashable, Point] | None:
    """Those of the one kind of coordinates that places the nodes apart, the map's if it does."""
    described = {labels[key]: _folded(own) for key, own in nodes.items() if own}
    for x, y in (*_AXES, ("pos", "")):
        placed = ((label, own) for label, own in described.items() if x in own)
        given = {label: (own[x], own.get(y)) if y else own[x] for label, own in placed}
        points = {label: point for label, place in given.items() if (point := as_point(place))}
        if len(set(points.values())) > 1:
            up = -1 if y_runs_down and x == "x" else 1
            return {label: (across, up * along) for label, (across, along) in points.items()}
    return None


def _folded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key).casefold(): value for key, value in attributes.items()}
