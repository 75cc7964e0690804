"""Tables and figures as one self-contained HTML page, or as Markdown."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from cdp_gym.support.display import Table, printable

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem } p { color: #555; margin: .3rem 0 }
h2, p { overflow-wrap: anywhere } div { overflow-x: auto }
img { max-width: 100%; min-width: 34rem; margin-top: 1.5rem; display: block }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: left }
td.number { white-space: nowrap } tr { background: #fff } tr.failed { background: #fde8e6 }
tr > :first-child { position: sticky; left: 0; background: inherit; padding-left: 0;
  min-width: 5rem; max-width: 40vw; overflow-wrap: break-word }
summary { cursor: pointer; font-weight: 600; margin-top: 1.5rem }
@media (max-width: 40rem) { body { font-size: 14px; margin-top: 1rem } h1 { font-size: 1.5rem }
  th, td { padding: .25rem .4rem } tr > :last-child { padding-right: 2.5rem }
  img { padding-right: 2.5rem }
  div { mask-image: linear-gradient(to left, transparent, #000 2.5rem) } }
</style>"""


def html_page(title: str, parts: Iterable[str]) -> str:
    heading = f"<title>{escape(title)}</title></head><body><h1>{escape(title)}</h1>"
    return "\n".join([_HEAD, heading, *parts, "</body></html>\n"])


def html_table(table: Table) -> str:
    def cell(text: str) -> str:
        kind = ' class="number"' if re.match(r"[\d+-]", text) and len(text) < 24 else ""
        return f"<td{kind}>{_text(text)}</td>"

    head = "".join(f"<th>{_text(name)}</th>" for name in table.columns)
    body = "\n".join(
        ('<tr class="failed">' if re.search("FAILED|BELOW THE BOUND", row[-1]) else "<tr>")
        + "".join(map(cell, row))
        + "</tr>"
        for row in table.rows
    )
    grid = f"<div><table><tr>{head}</tr>\n{body}</table></div>"
    return f"<h2>{_text(table.title)}</h2>{grid}" + "".join(map(html_note, table.notes))


def html_note(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def html_details(summary: str, tables: Iterable[Table]) -> str:
    return (
        f"<details><summary>{_text(summary)}</summary>{''.join(map(html_table, tables))}</details>"
    )


def html_figure(figure: Any, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<div><img alt="{_text(description)}" src="data:image/svg+xml;base64,{data}"></div>'


def markdown_table(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(markdown_text, cells)) + " |"

    lines = [line(table.columns), line(["---"] * len(table.columns)), *map(line, table.rows)]
    return "\n\n".join([f"## {table.title}", "\n".join(lines), *table.notes]) + "\n"


def markdown_text(text: str) -> str:
    """Not every Markdown takes a backslash before `<`, so that one becomes an entity."""
    return re.sub(r"[|\[*`\\{]|^[#>]", r"\\\g<0>", printable(text)).replace("<", "&lt;")


def _text(text: str) -> str:
    return escape(printable(text))
