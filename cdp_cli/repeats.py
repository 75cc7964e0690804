"""Says so when a flag that takes one value is given several."""

from collections.abc import Iterator, Sequence
from typing import Any

from typer.core import TyperCommand

from cdp_cli.output import say


class NotingRepeats(TyperCommand):
    """The parser keeps the last value, and forgets that there were others."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: dict[str, list[str]] = {}
        for name, words in _single_options(self.params, args):
            given.setdefault(name, []).append(words)
        rest = super().parse_args(ctx, args)
        for *earlier, last in given.values():
            if dropped := [words for words in dict.fromkeys(earlier) if words != last]:
                others = " or ".join(dropped)
                say(f"note: of a repeated flag only the last counts: {last}, not {others}")
        return rest


def _single_options(
    parameters: Sequence[Any], arguments: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Each use of an option of which only the last counts: what it sets, and how it was given."""
    options = {
        flag: each
        for each in parameters
        for flag in (*each.opts, *each.secondary_opts)
        if flag.startswith("-")
    }
    words = iter(arguments)
    for word in words:
        if word == "--":
            return
        flag, equals, value = word.partition("=")
        if (option := options.get(flag)) is None:
            continue
        if option.is_flag:
            yield option.name, flag
            continue
        value = value if equals else next(words, "")
        if flag == "--set":
            yield f"--set {value.partition('=')[0]}", f"{flag} {value}"
        elif not option.multiple:
            yield option.name, f"{flag} {value}"
