"""What a caller can say about a file."""

from dataclasses import dataclass

from cdp_gym.support.checks import check_positive

# The formats that a file's content does not always give away.
FORMATS = ("table", "matrix", "adjacency-list", "tgf", "sif")
_SEPARATOR_NAMES = {
    "tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";",
}  # fmt: skip


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load_graph` and `load_network` that settle what a file leaves open.

    A column is given by its name, or by its number, counting from 1. For p, the cost and the ids,
    `none` says that there is no such column.

    Args:
        from_column: The column of the node that an edge leaves.
        to_column: The column of the node that it enters.
        p_column: The column, or the edge attribute, of the probabilities.
        cost_column: The column, or the edge attribute, of the costs.
        default_p: The probability of edges that have none.
        default_cost: The cost of edges that have none.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        decimal: `.` or `,`, for numbers such as 1,234 that could be read either way.
        sheet: The sheet of a workbook that holds the edges.
        separator: What separates a line's fields, or one of the words `tab`, `space`, `comma` and
            `semicolon`.
        p_scale: The number that stands for certainty in the file, such as 100 or 1000.
        failure_column: A column of the chances that edges are absent, in place of `p_column`.
        format: `table`, `matrix`, `adjacency-list`, `tgf` or `sif`, where the content could be
            several of those.
        header: Whether a table's first row is a header, or an edge.
        comments: The signs that start a comment line, such as `#`, or `none`.
        spellings: Whether to `merge` or to `keep` nodes with names such as `OAK` and `oak`.
        both_directions: Whether to `merge` or to `keep` an undirected link and its reverse.
        one_way_column: The column, or the edge attribute, that marks the links that are one-way.
        sites_sheet: The sheet that holds the sites, if `sites` is a workbook.
        site_column: The column of the sites' nodes.
        site_p_column: The column, or the node attribute, of the sites' probabilities.
        site_cost_column: The column, or the node attribute, of the sites' costs.
        site_failure_column: One of the chances that sites are down, in place of `site_p_column`.
        id_column: The column, or the edge attribute, of the links' ids.
    """

    from_column: str | None = None
    to_column: str | None = None
    p_column: str | None = None
    cost_column: str | None = None
    default_p: float | None = None
    default_cost: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    separator: str | None = None
    p_scale: float | None = None
    failure_column: str | None = None
    format: str | None = None
    header: bool | None = None
    comments: str | None = None
    spellings: str | None = None
    both_directions: str | None = None
    one_way_column: str | None = None
    sites_sheet: str | None = None
    site_column: str | None = None
    site_p_column: str | None = None
    site_cost_column: str | None = None
    site_failure_column: str | None = None
    id_column: str | None = None

    def __post_init__(self) -> None:
        for name in ("default_cost", "p_scale"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        p = self.default_p
        if p is not None and not (isinstance(p, int | float) and 0 <= p <= 1):
            raise ValueError(f"default_p must be between 0 and 1, not {p!r}")
        choices = {
            "decimal": (".", ","),
            "format": FORMATS,
            "header": (True, False),
            "comments": ("#", "%", "#%", "%#", "none"),
            "spellings": ("merge", "keep"),
            "both_directions": ("merge", "keep"),
        }
        for name, allowed in choices.items():
            if (value := getattr(self, name)) is not None and value not in allowed:
                listed = f"{', '.join(map(repr, allowed[:-1]))} or {allowed[-1]!r}"
                raise ValueError(f"{name} must be {listed}, not {value!r}")
        for p_name, opposite in (("p", "failure"), ("site_p", "site_failure")):
            if None not in (getattr(self, f"{p_name}_column"), getattr(self, f"{opposite}_column")):
                raise ValueError(f"give {p_name}_column or {opposite}_column, not both")
        if (mark := self.separator) is not None:
            if not isinstance(mark, str) or not mark or set(mark) & set('"\r\n'):
                raise ValueError(f"separator must be text such as ';' or 'tab', not {mark!r}")
            object.__setattr__(self, "separator", _SEPARATOR_NAMES.get(mark.casefold(), mark))

    def column(self, role: str) -> str | None:
        """Look up the column that was asked for.

        Args:
            role: `from`, `to`, `p`, `cost`, `one_way`, `id` or `site`.

        Returns:
            Its name or number as text, or None if the choice is left to the reader.
        """
        name = getattr(self, f"{role}_column")
        name = self.failure_column if role == "p" and name is None else name
        return None if name is None else str(name)
