"""Formats that can be recognised but are not read. Each is refused by its name."""

import re
from pathlib import Path

_CONVERT = "export it as a table of edges, or as GraphML"
_UNPACK = "unpack it first; of the compressed files only gzip is read"
_BINARY = [
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel file", "save it as plain xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", "save it as xlsx"),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\x00", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _CONVERT),
    (rb"\x93NUMPY", "a numpy array", "write it with numpy.savetxt"),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _CONVERT),
    (rb"ARROW1\x00", "a Feather file", _CONVERT),
    (rb"(RD[XA]\d\n)?X\n\x00\x00\x00", "one of R's data files", "write it with write.csv"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "write the matrix as CSV or Matrix Market"),
    (rb"\x89HDF", "an HDF5 file", _CONVERT),
    (rb"SQLite format 3\x00", "an SQLite database", _CONVERT),
    (rb"%PDF-\d|\x89PNG|\xff\xd8\xff", "a document or a picture", _CONVERT),
]
_TEXT = {
    "Graphviz's DOT": r'(strict\s+)?(di)?graph(\s+("[^"]*"|[\w.]+))?\s*\{',
    "Mermaid's": r"(graph|flowchart)[ \t]+(TD|TB|BT|LR|RL);?[ \t]*$",
    "PlantUML's": r"@startuml",
    "LEDA's": r"LEDA\.GRAPH",
    "UCINET's DL": r"dl([ \t]*$|[ \t,]+(n|nr|nm|format)\s*=)",
    "GUESS's GDF": r"(node|edge)def>",
    "Netdraw's VNA": r"\*(node|tie) data",
    "Tulip's TLP": r'\(tlp\s+"',
    "the graph6, sparse6 or digraph6": r">>(di)?(graph|sparse)6<<",
    "SteinLib's STP": r"33D32945|section graph[ \t]*$",
    "TSPLIB's": r"(edge_weight_type[ \t]*:|node_coord_section|edge_data_section)",
    "TNTP's trips": r"<total od flow>",
    "Ligra's adjacency": r"(Weighted)?AdjacencyGraph[ \t]*$",
    "gSpan's": r"t # \d+[ \t]*$",
    "the DIMACS CNF": r"p[ \t]+w?cnf[ \t]+\d+[ \t]+\d+",
    "LEMON's LGF": r"@(nodes|arcs|edges)[ \t]*$",
    "Weka's ARFF": r"@relation\s",
    "an RDF": r"@prefix\s|<\w+:[^\s>]+>\s+<\w+:[^\s>]+>\s+\S.*\.[ \t]*$",
    "the YAML": r"%YAML|!!python/|(nodes|edges|links):[ \t]*\n\s*- ",
    "MATLAB's (MATPOWER or matgas)": r"function[ \t]+(\w+|\[.*\])[ \t]*=|m[pgw]c\.\w+[ \t]*=",
    "PSS/E's RAW": r"0[ \t]*/[ \t]*end of \w+ data",
    "OpenDSS's": r"new[ \t]+\"?(line|circuit)\.",
    "EPANET's": r"\[(junctions|pipes)\][ \t]*$",
    "the Cypher or SQL": r"create[ \t]+(\(|table\s)|insert into\s",
}
_SUFFIXES = {
    ".dot": "Graphviz's DOT", ".gv": "Graphviz's DOT", ".g6": "the graph6", ".s6": "the sparse6",
    ".d6": "the digraph6", ".metis": "METIS's", ".yaml": "the YAML", ".yml": "the YAML",
}  # fmt: skip


def refuse_foreign_bytes(path: Path, content: bytes) -> None:
    for start, name, advice in _BINARY:
        if re.match(start, content[:400], re.S):
            raise ValueError(f"{path}: {name}; {advice}")


def refuse_foreign_text(path: Path, top: str, suffix: str) -> None:
    """`top` is the start of a text that is in none of the formats with a mark of their own."""
    marked = (name for name, mark in _TEXT.items() if re.search(rf"(?im)^[ \t]*(?:{mark})", top))
    if name := next(marked, None) or _SUFFIXES.get(suffix) or (_is_metis(top) and "METIS's"):
        rows = [line for line in top.split("\n")[:-1] if line.strip() and line[0] not in "#%"]
        widths = ({len(row.split(by)) for row in rows} for by in (*",;|\t", None))
        is_even = any(len(each) == 1 and each != {1} for each in widths)
        advice = _CONVERT + ", or give --format table if it is a table" * is_even
        raise ValueError(f"{path}: seems to be in {name} format, which is not read; {advice}")


def _is_metis(top: str) -> bool:
    """Two counts, and then on line i the neighbours of node i, each of which lists i in turn."""
    lines = [line.split() for line in top.split("\n")[:-1] if not line.startswith("%")]
    if not lines or not 2 <= len(lines[0]) <= 4 or not re.fullmatch(r"[0-9]*", "".join(lines[0])):
        return False
    neighbours = {str(node): set(line) for node, line in enumerate(lines[1:], start=1) if line}
    mutual = [
        node in neighbours[other]
        for node, others in neighbours.items()
        for other in (others - {node}) & neighbours.keys()
    ]
    return len(mutual) > 6 and all(mutual) and len(neighbours) <= float(lines[0][0])
