"""Results go to standard output; messages and progress go to standard error."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cdp_gym.support.display import Table


def say(message: str, end: str = "\n") -> None:
    from cdp_gym.support.display import printable

    print(printable(message), end=end, file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    from cdp_gym.support.display import to_json

    print(to_json(value))


def show(table: "Table") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    from cdp_gym.support.display import printable

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 400  # a file or a pipe has no edge to wrap at
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, show_header=any(table.columns))
    for place, name in enumerate(table.columns):
        numeric = all(re.fullmatch(r"[^a-z]*(e[+-][^a-z]*|.?s)*", row[place]) for row in table.rows)
        justify: Any = "right" if numeric and place else "left"
        grid.add_column(printable(name), justify=justify, overflow="fold", no_wrap=numeric)
    for row in table.rows:
        grid.add_row(*map(printable, row))
    console.print(printable(table.title), style="bold")
    console.print(grid)
    for note in table.notes:
        console.print(printable(note), style="dim")
    console.print()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes the work done and the work in all."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
