"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from cdp_gym import UncertainGraph

Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Seed = Annotated[int, Option(min=0, help="Fixes everything that is drawn.")]
Jobs = Annotated[int, Option(min=1, help="Local processes to use.")]
Ray = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Send the work to this Ray cluster; local starts one here."),
]
MaxTests = Annotated[int | None, Option(min=1, help="End each episode after this many tests.")]
Data = Annotated[Path | None, Option(help="Read data sets from this folder; do not download.")]
History = Annotated[
    Path | None,
    Option(metavar="FILE", help="Past days: a table, an .npy array, or a folder of journals."),
]
Known = Annotated[
    Path | None,
    Option(metavar="FILE", help="A table of the links and sites known to be up or down today."),
]
Neighbourhood = Annotated[str, Option(help="open or closed, for a bare edge list's Jaccard p.")]


@dataclass(frozen=True)
class Reading:
    """How to read a graph argument."""

    source: Annotated[list[str] | None, Option(help="The node s. Repeat it for several.")] = None
    target: Annotated[list[str] | None, Option(help="The node t. Repeat it for several.")] = None
    directed: Annotated[
        bool | None,
        Option("--directed/--undirected", help="Default: what the file says, or else directed."),
    ] = None
    from_column: Annotated[str | None, Option(help="The column of the edges' first nodes.")] = None
    to_column: Annotated[str | None, Option(help="The column of their second nodes.")] = None
    p_column: Annotated[str | None, Option(help="The column or attribute of p, or none.")] = None
    cost_column: Annotated[str | None, Option(help="That of the cost, or none.")] = None
    id_column: Annotated[
        str | None, Option(help="The column or attribute of the links' ids, or none.")
    ] = None
    default_p: Annotated[float | None, Option(help="p for edges that have none.")] = None
    default_cost: Annotated[float | None, Option(help="The cost of edges that have none.")] = None
    encoding: Annotated[str | None, Option(help="The encoding of an unmarked text file.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None
    separator: Annotated[
        str | None, Option(help="What separates the fields: a sign, or tab or space.")
    ] = None
    p_scale: Annotated[
        float | None, Option(help="The number that stands for p = 1, such as 100 or 1000.")
    ] = None
    failure_column: Annotated[str | None, Option(help="The column or attribute of 1 - p.")] = None
    format: Annotated[
        str | None, Option(help="table, matrix, adjacency-list, tgf or sif, if that is unclear.")
    ] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row is a header.")
    ] = None
    comments: Annotated[str | None, Option(help="The signs that start comments, or none.")] = None
    spellings: Annotated[
        str | None, Option(help="merge or keep nodes with names such as OAK and oak.")
    ] = None
    both_directions: Annotated[
        str | None, Option(help="merge or keep an undirected link and its reverse.")
    ] = None
    one_way_column: Annotated[
        str | None, Option(help="The column or attribute that marks the one-way links.")
    ] = None
    sites: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Nodes that can fail: a table of node, p and cost, another sheet's name, the "
            "graph's own file for its node attributes, or none.",
        ),
    ] = None
    sites_sheet: Annotated[str | None, Option(help="The sheet of the sites' workbook.")] = None
    site_column: Annotated[str | None, Option(help="The column of the sites' nodes.")] = None
    site_p_column: Annotated[str | None, Option(help="The sites' column or attribute of p.")] = None
    site_cost_column: Annotated[str | None, Option(help="That of their cost.")] = None
    site_failure_column: Annotated[str | None, Option(help="That of their 1 - p.")] = None
    neighbourhood: Neighbourhood = "open"
    data: Data = None

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        defaults = asdict(Reading())
        given = {name: value for name, value in asdict(self).items() if value != defaults[name]}
        lone = [name for name in ("source", "target") if len(given.get(name, ())) == 1]
        return given | {name: given[name][0] for name in lone}

    def graph(self, name: str, seed: int = 0) -> "UncertainGraph":
        from cdp_baselines.benchmarking.cases import one_graph

        return one_graph(name, seed, **self.given())


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Show the fields of `Reading` as options, and pass them to the command as `reading`."""
    shared = inspect.signature(Reading).parameters

    @functools.wraps(command)
    def run(**options: Any) -> None:
        command(reading=Reading(**{name: options.pop(name) for name in shared}), **options)

    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "reading"
    ]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
