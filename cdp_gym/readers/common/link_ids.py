"""The ids by which a network's owner knows its links."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from cdp_gym.graph_parts import first_repeat
from cdp_gym.readers.common.columns import Roles, best_named
from cdp_gym.readers.common.nodes import node_name
from cdp_gym.readers.common.options import ReadOptions
from cdp_gym.readers.common.parsed import Parsed, Request

_KINDS = "link|edge|line|branch|arc|cable|pipe|circuit|segment|section|road|asset"
# The names of the ids' column, the surest first.
ID_NAMES = rf"({_KINDS})(id|no|nr|number|name|code|ref)", "id", f"{_KINDS}|name"


def obvious_ids(names: Sequence[str], free: Sequence[int], options: ReadOptions) -> Roles:
    """The role `id`, if a free column has such a name and the user has not spoken of ids."""
    found = best_named(names, ID_NAMES, free)
    return {"id": found[0]} if found and options.id_column is None else {}


def as_ids(cells: Iterable[Any]) -> tuple[str, ...]:
    return tuple("" if cell is None or cell != cell else node_name(cell) for cell in cells)


def settle_ids(request: Request, parsed: Parsed) -> Parsed:
    """Ids are distinct. That is judged last, as a link that is listed both ways may repeat one."""
    network, is_asked = parsed.network, request.options.id_column not in (None, "none")
    if is_asked and "id" not in parsed.columns and not (parsed.is_exact and network.link_ids):
        raise request.error(None, "has no columns or attributes for --id-column to name")
    if (ids := network.link_ids) is None:
        return parsed
    title = (columns := dict(parsed.columns)).pop("id", "")
    if repeat := first_repeat(ids):
        nodes, tails, heads = network.nodes, network.tails, network.heads
        one, other = (f"{nodes[tails[at]]!r} to {nodes[heads[at]]!r}" for at in repeat)
        fault = f"{title} has {ids[repeat[0]]!r} both for {one} and for {other}"
        if is_asked:
            raise request.error(None, f"{fault}, but each link needs an id of its own")
        # Streets share names, and networkx writes a multigraph's keys as ids.
        if 2 * len(set(ids)) > len(ids) and ids[repeat[0]] != "0":
            request.note(f"{fault}, so it is not used for ids; see --id-column")
    elif any(ids) and request.options.id_column != "none":
        return parsed
    unused = [*parsed.unused, title] if title else parsed.unused
    return replace(parsed, network=replace(network, link_ids=None), columns=columns, unused=unused)
