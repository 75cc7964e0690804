"""The `cdp-gym` command: its subcommands, and how it reports errors."""

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NoReturn

import typer

from cdp_cli.commands import benchmark, inspect, probe, protocol, reproduce, solve, train, warm
from cdp_cli.output import say
from cdp_cli.repeats import NotingRepeats

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    inspect.inspect,
    solve.solve,
    probe.probe,
    benchmark.benchmark,
    train.train,
    protocol.protocol,
    protocol.leaderboard,
    reproduce.reproduce,
    warm.warm,
):
    app.command(cls=NotingRepeats)(_command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Learn whether s reaches t in an uncertain graph, at the least expected testing cost."""
    if version:
        from importlib.metadata import version as version_of

        print(version_of("cdp-gym"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Bad input ends in a message and a non-zero status."""
    if os.getcwd() not in sys.path:  # for module:factory; last, so that it shadows nothing
        sys.path.append(os.getcwd())
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not fail for the terminal's sake
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _saying_readings():
        warnings.showwarning = _show_warning
        try:
            sys.exit(app(arguments, prog_name="cdp-gym", standalone_mode=False) or 0)
        except (KeyboardInterrupt, typer.Abort):
            _fail("interrupted", 130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
        except (ValueError, ImportError) as error:
            _fail(str(error), 1)
        except Exception as error:
            if not hasattr(error, "format_message"):  # what the parser's own errors have
                raise
            _fail(f"{error.format_message().rstrip('.')}; see --help", 2)


class _Readings(logging.Handler):
    """Says how each table was read, once, however often a command reads it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(f"read {message}")


@contextmanager
def _saying_readings() -> Iterator[None]:
    log, handler = logging.getLogger("cdp_gym.readers"), _Readings()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"note: {message}")


def _fail(message: str, status: int) -> NoReturn:
    for line in re.split(r"\n(?=  )", f"error: {message}"):  # a table's first rows are indented
        say(line)
    sys.exit(status)
