"""Writes a probe's events to its journal, and reads them back."""

from functools import partial

from cdp_gym.graph import UncertainGraph, bare_fingerprint
from cdp_gym.network import identified_link, link_id
from cdp_gym.readers.days.findings import (
    JOURNAL_FORMAT,
    JOURNAL_VERSION,
    UNDO,
    Event,
    Findings,
    answer_word,
)
from cdp_gym.readers.days.journals import edge_by_index
from cdp_gym.support.appendlog import AppendLog, Record
from cdp_gym.support.files import PathLike


class UnsavedAnswerError(OSError):
    """The journal could not take an answer. The probe is as it was, so it can be given again."""


def open_journal(path: PathLike, graph: UncertainGraph, findings: Findings) -> AppendLog:
    """Lock the journal, and add its events to the findings."""
    header = {"graph": bare_fingerprint(graph)}
    journal = AppendLog(path, JOURNAL_FORMAT, JOURNAL_VERSION, header)
    try:
        if (journal.header or header).get("graph") != header["graph"]:
            raise ValueError(
                f"{path} belongs to another graph (other links, p, costs, terminals or "
                "direction); it was left untouched"
            )
        for number, record in journal.records:
            try:
                findings.replay(record, partial(edge_by_index, graph))
            except (ValueError, LookupError) as error:
                raise ValueError(f"{path}, line {number}: damaged ({error})") from None
    except BaseException:
        journal.close()
        raise
    return journal


def write_event(journal: AppendLog, graph: UncertainGraph, event: Event) -> None:
    kind, edge, present = event
    record: Record = {"event": kind}
    if kind != UNDO:
        record |= {"edge": edge} | ({} if present is None else {"present": present})
        record |= {"link": graph.edge_name(edge)}
        record |= {"id": text} if (text := link_id(graph, edge)) else {}
    try:
        journal.append(record)
    except OSError as error:
        if present is None:
            raise
        lost = f"{identified_link(graph, edge)} is {answer_word(present)}"
        cause = f"{error.strerror}; this answer was not saved: {lost}"
        raise UnsavedAnswerError(error.errno, cause, error.filename) from None
