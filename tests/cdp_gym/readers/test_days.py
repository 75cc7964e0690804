import gzip
import io
import warnings

import numpy as np
import openpyxl
import pytest

from cdp_gym import Probe, ReadNotice, UncertainGraph, load_history, load_worlds

EDGES = [
    ("Depot", "North-1", 0.5, 1),
    ("North-1", "Caf\u00e9", 0.5, 1),
    ("Depot", "Caf\u00e9", 0.5, 3),
]
GRAPH = UncertainGraph.from_edges(EDGES, "Depot", "Caf\u00e9", directed=False)
DAYS = [[1, 0, 2], [0, 1, 1]]
HEADER = "Depot -- North-1,North-1 -- Caf\u00e9,Depot -- Caf\u00e9\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="days.csv", graph=GRAPH, load=load_history):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name, graph).tolist()

    return read


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "1,0,\n0,1,1\n",
        "1,0,\n0,1,1\n",
        "1 0 ?\n0 1 1",
        "# saved by numpy\n1.000e+00 0.000e+00 nan\n0.0 1.0 1.0\n",
        "Date;Cafe\u0301->Depot;Depot-North-1;North-1 to Caf\u00e9\r\n"
        "1 May;;up;DOWN\r\n2 May;y;n;y\r\n",
        ',"Depot,Caf\u00e9",edge 0,North-1\u2192Caf\u00e9,Notes\n0,NA,True,False,calm\n1,1,0,1\n',
        (HEADER + "1,0,2\n0,1,1\n").replace(",", "\t").encode("utf-16"),
        gzip.compress((HEADER + "1,0,\n\n0,1,1\n").encode()),
        npy(DAYS),
    ],
)
def test_spellings_of_one_history(read, content):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read(content) == DAYS


def test_a_workbook(read):
    book = openpyxl.Workbook()
    for row in (["from", "to", "status"], ["Depot", "North-1", "up"]):
        book.active.append(row)
    book.create_sheet("about").append(["about these records"])
    sheet = book.create_sheet("days")
    for row in (["day", *HEADER.strip().split(",")], [1, True, 0, None], [2, "no", 1, 1.0]):
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    assert read(buffer.getvalue(), "days.xlsx") == DAYS


def test_a_title_a_total_and_a_missing_link_are_announced(read):
    with pytest.warns(ReadNotice, match="above line 2"):
        assert read("Outages in May\n" + HEADER + "1,0,\n0,1,1\n") == DAYS
    with pytest.warns(ReadNotice, match="line 3 is headed 'Total:'"):
        assert read("Day," + HEADER + "Monday,1,0,\nTotal:,1,0,0\n") == DAYS[:1]
    with pytest.warns(ReadNotice, match="no column for 2 of the links"):
        assert read("Depot -- Caf\u00e9\n1\n0\n") == [[2, 2, 1], [2, 2, 0]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER.replace("Depot -- N", "Depto -- N") + "1,1,1", "line 1: 'Depto -- North-1' is not"),
        ("Depto -- North-1\n1\n", "line 1: 'Depto -- North-1' is not"),
        ("a,b,c\n1,1,1", "'a' is not a link"),
        ("Depot -- North-1,North-1 -- Depot\n1,1", "name the same link"),
        (HEADER + "1,1,1\n1,0.5,1", "line 3: '0.5' under North-1 -- Caf\u00e9"),
        (HEADER + "1,1,1,1", "line 2: has 4 columns where 3"),
        ("1,1,1\n1,1", "line 2: has 2 columns where 3"),
        ("0,1,1,1\n1,0,1,1", "line 1: has 4 columns"),
        ("edge 0,,edge 1\n1,1,1", "column 2 has a value but no link"),
        ("0,1,2\n1,1,1", "numbered"),
        ("Day," + HEADER + "Monday,1,1,1\nTuesday", "line 3: has 1 columns"),
        (HEADER, "holds no days"),
        ("", "holds no days"),
        (npy([[1, 0]]), "2 columns, but the graph has 3"),
        (npy([[1, 0, 5]]), "holds 5"),
        (npy(np.array([[1, 0, None]])), "not a readable .npy"),
        (npy(DAYS)[:-4], "not a readable .npy"),
    ],
)
@pytest.mark.filterwarnings("ignore::cdp_gym.ReadNotice")
def test_what_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


DATED = "Date," + HEADER
MAY = "2026-05-01,1,0,\n2026-05-02,0,1,1\n"
LINKS = ["Depot,North-1", "North-1,Caf\u00e9", "Depot,Caf\u00e9"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("Date,Weather," + HEADER + "1,rain,1,0,\n2,,0,1,1\n", ""),
        (DATED.strip() + ",Degrees\n1,1,0,,14\n2,0,1,1,9\n", ""),
        (DATED + MAY + "Outages,1,1,0\nUptime,50%,50%,100%\n", "'Uptime', and is skipped"),
        (DATED + MAY + "Ausf\u00e4lle,1,1,0\n", "is skipped"),
        (DATED + MAY + "end of report\n", "is skipped"),
        (DATED + "2026-05-01,1,0,\ntoday,0,1,1\n", "is read as a day"),
        (DATED + "2026-05-01,1,,\n2026-05-02,0,1,1\n2026-05-01,1,0,\n", "read as one day"),
        (DATED + MAY.replace("02", "01"), "each is a day"),
        ("Scenario," + HEADER + "no failures,1,0,\nTotal blackout,0,1,1\n", ""),
        ("Day," + HEADER + "Monday,1,0,\nMonday,0,1,1\n", ""),
        ("from,to,owner,1 May,2 May,Total\n{},x,1,0,1\n{},x,0,1,1\n{},x,,1,1\n".format(*LINKS), ""),
        ('Cable;storm;flood\n"{}";up;down\n"{}";down;up\n"{}";;up\n'.format(*LINKS), ""),
        ("{},1,0\n{},0,1\n{},,1\n".format(*LINKS), ""),
        ("from,to,status,1 May,2 May\n{},up,1,0\n{},up,0,1\n{},up,,1\n".format(*LINKS), ""),
        ('"({})",1,0\n"({})",0,1\n"({})",2,1\n'.format(*LINKS), ""),
        (
            "Time,from,to,Status\n1.5.26 8:00,{0},ok\n1.5.26 9:10,{1},failed\n"
            "2.5.26 7:00,{0},down\n2.5.26 7:05,{1},up\n2.5.26 7:30,{2},up\n".format(*LINKS),
            "read as a log",
        ),
    ],
)
def test_days_as_people_keep_them(read, content, said):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        assert read(content) == DAYS
    assert said in str(notices[-1].message) if said else not notices


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "date,link,state\n1,edge 0,down\n1,edge 0,up\n",
            "line 3: .*one row for each link and day",
        ),
        ("date,link,state\n,edge 0,down\n", "line 2: the day is missing"),
        ("date,link,event\n1,edge 0,repaired\n", "line 2: 'repaired' is neither up nor down"),
        ("date,link,state 2\n1,edge 0,up\n2,edge 1,up\n", "date,link,state in a log"),
        ("date,link\n1,edge 0\n", "a row for each"),
        ("link,down from,down to\nedge 0,1 May,3 May\n", "a row for each"),
        ("link,1 May\nedge 0,1\nedge 9,0\n", "line 3: 'edge 9' is not a link"),
    ],
)
@pytest.mark.filterwarnings("ignore::cdp_gym.ReadNotice")
def test_another_shape_is_told_what_is_needed(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.filterwarnings("ignore:.*no column for")
def test_a_day_with_nothing_recorded_is_no_remark(read):
    assert read(",edge 0\n8:00,\n9:00,1\n") == [[2, 2, 2], [1, 2, 2]]


def test_direction_and_parallel_links(read):
    ends = ["st", "ts", "sa", "sa"]
    graph = UncertainGraph.from_edges([(*pair, 0.5, 1) for pair in ends], "s", "t")
    named = "t->s,s->t,s -> a (edge 3),edge 2\n1,0,1,0"
    assert read(named, graph=graph) == read(",0,1,2,3\n0,0,1,0,1", graph=graph) == [[0, 1, 0, 1]]
    for name, cause in {"s->a": "any of", "s--t": "any of", "a->s": "not a link"}.items():
        with pytest.raises(ValueError, match=cause):
            read(f"day,{name}\n1,1", graph=graph)


def test_worlds_have_no_gaps(read):
    assert read("1,0,1", load=load_worlds) == [[True, False, True]]
    with pytest.raises(ValueError, match="edge 2 unrecorded in row 0"):
        read(npy(DAYS), load=load_worlds)


@pytest.fixture
def journals(tmp_path):
    with Probe(GRAPH, "greedy", tmp_path / "days" / "1.jsonl", known={0: True}) as probe:
        probe.answer(True, 2), probe.undo(), probe.answer(False, 1)
    with Probe(GRAPH.with_history(DAYS), "greedy", tmp_path / "days" / "2.log") as probe:
        probe.answer(False, 0), probe.answer(True, 1), probe.answer(True, 2)
    (tmp_path / "days" / "unstarted.jsonl").touch()
    return tmp_path / "days"


def test_journals_are_days_even_if_the_graph_has_changed(journals):
    before = {path: path.read_bytes() for path in journals.iterdir()}
    assert load_history(journals, GRAPH).tolist() == DAYS
    assert load_history(journals / "2.log", GRAPH).tolist() == DAYS[1:]
    changed = UncertainGraph.from_edges(
        [*EDGES[::-1], ("x", "Depot", 1, 1)], "x", "Caf\u00e9", False
    )
    assert load_history(journals, changed).tolist() == [[*day[::-1], 2] for day in DAYS]
    assert {path: path.read_bytes() for path in journals.iterdir()} == before
    with pytest.raises(ValueError, match=r"1.jsonl, line 3: 'Depot -- Caf.' is not a link"):
        load_history(journals, UncertainGraph.from_edges(EDGES[:2], "Depot", "Caf\u00e9", False))


def test_a_journal_with_other_line_ends_is_not_taken_for_an_empty_one(journals):
    path = journals / "1.jsonl"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r"))
    with pytest.raises(ValueError, match="not a cdp-gym-journal"):
        load_history(journals, GRAPH)


def test_other_things_in_a_folder_of_journals(journals):
    with (journals / "2.log").open("a") as cut_short:
        cut_short.write('{"event": "un')
    (journals / "notes.txt").write_text("storm on Monday")
    with pytest.warns(ReadNotice, match="notes.txt"):
        assert load_history(journals, GRAPH).tolist() == DAYS
    (journals / "notes.txt").rename(journals / "notes.jsonl")
    with pytest.raises(ValueError, match="not a cdp-gym-journal"):
        load_history(journals, GRAPH)


@pytest.mark.parametrize(
    "line",
    [
        '{"event": "test", "edge": -1, "present": true}',
        '{"event": "test", "edge": 2, "present": "no"}',
        '{"event": "test", "edge": 0, "present": true}',
        '{"event": "other", "edge": 2, "present": true}',
    ],
)
def test_a_damaged_journal(journals, line):
    with (journals / "1.jsonl").open("a") as file:
        print(line, file=file)
    with pytest.raises(ValueError, match=r"1.jsonl, line 6: "):
        load_history(journals, GRAPH)
