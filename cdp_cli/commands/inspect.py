"""`cdp-gym inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cdp_cli.chance import describe_chance
from cdp_cli.commands.options import Json, Known, Reading, Seed, with_reading
from cdp_cli.output import print_json, say, show

if TYPE_CHECKING:
    from cdp_gym.support.display import Table

_PICTURES = (".png", ".svg", ".pdf")


@with_reading
def inspect(
    reading: Reading,
    graph: Annotated[str, Argument(help="A file, a data set or a built-in name.")],
    picture: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the network as .png, .svg or .pdf.")
    ] = None,
    known: Known = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Show how a file is understood, and what is suspicious in it, before any link is tested."""
    from cdp_cli.inspection import inspect_network
    from cdp_gym.support.extras import require_extra

    if picture is not None:
        if picture.suffix.lower() not in _PICTURES:
            raise ValueError(f"--picture takes a {', '.join(_PICTURES)} file, not {picture}")
        if picture.exists() and Path(graph).exists() and picture.samefile(graph):
            raise ValueError(f"--picture would overwrite the graph {graph}")
        require_extra("plot", "a picture of the network")
    found = inspect_network(graph, seed, known, **reading.given())
    if json:
        print_json(found.facts)
    else:
        for table in _tables(found.facts):
            show(table)
    if picture is not None:
        from cdp_gym.rendering.overview import save_overview

        save_overview(found.network, found.relevant, picture)
        say(f"wrote {picture}")


def _tables(facts: dict[str, Any]) -> list["Table"]:
    from cdp_gym.support.display import Table

    kind = "directed" if facts["directed"] else "undirected"
    if facts["one_way"]:
        kind = f"{facts['one_way']:,} one-way, {facts['edges'] - facts['one_way']:,} two-way"
    known = f"{facts['known_up']:,} up and {facts['known_down']:,} down, which need no test"
    rows = [
        ("format", facts["format"]),
        *facts["columns"].items(),
        *[("not used", ", ".join(facts["unused"]))] * bool(facts["unused"]),
        ("direction", f"{kind}: {facts['direction_reason']}"),
        ("size", f"{facts['nodes']:,} nodes, {facts['edges']:,} link{'s' * (facts['edges'] > 1)}"),
        *[("sites", f"{facts['sites']:,} of the nodes can fail")] * bool(facts["sites"]),
        *[("known", known)] * bool(facts["known_up"] + facts["known_down"]),
        *((f"range of {name}", _range(facts[name])) for name in ("p", "cost")),
        *[("positions", f"for {facts['positions']:,} nodes")] * bool(facts["positions"]),
        *[("history", f"{facts['past_days']:,} past days")] * bool(facts["past_days"]),
    ]
    links = [_row(link, _link(link)) for link in facts["first_links"]]
    sites = [_row(site, _node(site, "node")) for site in facts["first_sites"]]
    doubts = [(doubt,) for doubt in facts["suspicious"]] or [("nothing",)]
    return [
        Table(facts["name"], ("", ""), rows),
        Table("The first links", ("edge", "link", "p", "cost"), links),
        *[Table("The first sites", ("edge", "site", "p", "cost"), sites)] * bool(sites),
        *_between_terminals(facts),
        Table("Suspicious", ("",), doubts, [_TERMINALS] * (facts["source"] is None)),
    ]


_TERMINALS = "With --source and --target, this also says how hard the question is."


def _between_terminals(facts: dict[str, Any]) -> list["Table"]:
    from cdp_gym.support.display import Table

    if facts["source"] is None:
        return []
    most = "" if facts["relevant_edges_exact"] else "at most "
    things, count = "links" + " and sites" * bool(facts["sites"]), facts["edges"] + facts["sites"]
    rows = [
        (f"{things} that can matter", f"{most}{facts['relevant_edges']:,} of {count:,}"),
        ("chance connected", describe_chance(facts)),
        ("a proof of the best plan", f"{facts['proof']}: {facts['proof_reason']}"),
    ]
    return [Table(f"From {_node(facts, 'source')} to {_node(facts, 'target')}", ("", ""), rows)]


def _row(record: dict[str, Any], name: str) -> tuple[str, ...]:
    return str(record["edge"]), name, f"{record['p']:.6g}", f"{record['cost']:.6g}"


def _link(record: dict[str, Any]) -> str:
    ends = f"{_node(record, 'from')} {'->' if record['one_way'] else '--'} {_node(record, 'to')}"
    return f"{record['id']} ({ends})" if record["id"] else ends


def _node(record: dict[str, Any], role: str) -> str:
    from cdp_gym.graph_parts import as_list

    label, name = " or ".join(map(str, as_list(record[role]))), record[f"{role}_name"]
    return label if label == name else f"{label} [{name}]"


def _range(numbers: dict[str, float]) -> str:
    if numbers["min"] == numbers["max"]:
        return f"{numbers['min']:.6g} for every link"
    return f"{numbers['min']:.6g} to {numbers['max']:.6g}, median {numbers['median']:.6g}"
