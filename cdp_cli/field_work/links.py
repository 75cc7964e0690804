"""Finds the link or the site that a flag or a typed answer names."""

from cdp_cli.output import say
from cdp_gym import UncertainGraph
from cdp_gym.network import Link, find_edge, link_with_id, shown_link
from cdp_gym.readers.days.link_names import LinkNames


def named_link(graph: UncertainGraph, text: str, index_first: bool = False) -> int:
    """Where ids are numbers, a number is an id, unless `index_first`. Names may hold commas."""
    if text.isdecimal() and text in map(str, graph.sites):
        raise ValueError(
            f"{text} could be a site or an index; write 'site {text}' or 'edge {text}'"
            + f", or 'id {text}' for an id" * bool(graph.link_ids)
        )
    with_id, digits = link_with_id(graph, text), text.removeprefix("edge ")
    if digits.isdecimal() and (with_id is None or (index_first and int(digits) < graph.num_edges)):
        could_be_id = text == digits and any(map(str.isdecimal, graph.link_ids or ()))
        if could_be_id and not index_first:
            raise ValueError(f"no link has the id {text}; write 'edge {text}' for an index")
        edge = find_edge(graph, int(digits))
        if could_be_id and with_id != edge:
            say(
                f"note: {text} is taken for the index of {shown_link(graph, edge)}; write "
                f"'id {text}' for an id, or 'edge {text}' for an index"
            )
        return edge
    splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, c in enumerate(text) if c == ","]
    names = {*map(str, graph.nodes), *(graph.shown_names or {}).values()}
    fitting: list[Link] = [pair for pair in splits if set(pair) <= names]
    could_be_site = graph.sites and {text, text.removeprefix("site ")} & names
    if not fitting and (with_id is not None or could_be_site):
        fitting = [text]
    if not fitting:  # as a question shows it
        fitting += LinkNames(graph).edges(text)
    if len(fitting := fitting or [*splits[:1]]) != 1:
        others = ", its id" * bool(graph.link_ids) + ", a site's node" * bool(graph.sites)
        raise ValueError(
            f"{text!r} does not name one link; write FROM,TO{others} or the edge's index"
        )
    return find_edge(graph, fitting[0])
