"""The one rule for a table's columns, and the rows that are not data."""

import csv
import io
import random
import re
import shlex
from pathlib import Path

import pytest

from reading import read_text

P, COST = {"default_p": 0.9}, {"default_cost": 1}
BOTH, ASH = P | COST, "ash>oak:0.9,1 oak>elm:0.9,1"
TWO, HEADER = "a>b:0.5,3 b>c:0.25,2", "from,to,p,cost\n"
ROWS = "a,b,.5,3\nb,c,.25,2\n"
TNTP = (
    "<NUMBER OF LINKS> 2\n<FIRST THRU NODE> {}\n<END OF METADATA>\n{}\n 1 2 7;\n2\t3\t4\t;\n".format
)

# The content, the options, the links that it gives (None if it is refused), and what is said.
ENDS = [
    *(
        (f"name,{ends},kind\nL1,ash,oak,x\nL2,oak,elm,x\n", BOTH, ASH, "")
        for ends in (
            "bus0,bus1", "From Bus,To Bus", "F_BUS,T_BUS", "v_id_1,v_id_2", "Init node,Term node",
            "Upstream,Downstream", "fr_junction,to_junction", "A end,Z end", "start_node,end_node",
        )
    ),
    ("to_bus,from_bus\noak,ash\nelm,oak\n", BOTH, ASH, "line 1 is taken for a header"),
    ("bus1 bus2\nbus2 bus3\n", {}, "bus1>bus2 bus2>bus3", ""),
    ("From,To,Source\nash,oak,map\noak,elm,map\n", BOTH, ASH, ""),
    ("source,from,target\nmap,ash,oak\nmap,oak,elm\n", BOTH, ASH, ""),
    ("source,to,p,cost\n" + ROWS, {}, TWO, ""),
    ("u,v,from_name,to_name\n1,2,ash,oak\n2,3,oak,elm\n", {}, "1>2 2>3", ""),
    ("id,Near,Far,u,v\n1,ash,oak,1.5,2\n2,oak,elm,2.5,3\n", BOTH, None, "Near --to-column Far"),
    ("from,to,bus0,bus1\n1990,2000,a,b\n1991,2001,b,c\n", BOTH, None, "--from-column bus0"),
    ("from,to,source,target\na,b,1,2\nb,c,2,3\n", BOTH, None, "(?s)-column from.*-column source"),
    ("Pipe,Near,Far,u\nP1,ash,oak,1\nP2,oak,elm,4\n", BOTH | {"to_column": "Far"}, None,
     "--from-column Near"),
    ("no,Near,Far,km\n1,4,7,3\n2,7,9,2\n3,4,9,5\n", P | {"cost_column": "km"}, None, "cannot tell"),
    ("Near,Far,km,owner\nash,oak,1,x\noak,elm,1,y\n", P | {"cost_column": "km"}, ASH, "'Near' to"),
    ("id,parent,km\n2,1,1\n3,2,1\n", P | {"cost_column": "km"}, "2>1:0.9,1 3>2:0.9,1", "'id' to"),
    ("From,p,cost,km\na,.5,1,2.5\nb,.5,1,3.5\n", {}, None, "cannot tell"),
    ("Near Far\na b\nb c\nc d\na d\n", {}, None, "(?s)header from an edge.*--no-header"),
    ("1,N 1,N 2\n2,N 2,N 3\n3,N 1,N 3\n", {}, "N 1>N 2 N 2>N 3 N 1>N 3", "from column 2"),
    ("L1 ash oak\nL2 oak elm\n", BOTH, ASH, "from column 2 to column 3"),
    ("1 1 2\n2 2 3\n3 1 3\n", {}, "1>2 2>3 1>3", "from column 2 to column 3"),
    ("1 0 1\n2 1 2\n3 1 3\n4 3 4\n", P, None, "(?s)--from-column 2.*--from-column 1"),
    ("2 1 3\n3 1 2\n4 2 1\n", P, "2>1:0.9,3 3>1:0.9,2 4>2:0.9,1", ""),
    (".5 a b\n.25 b c\n", COST, None, "--from-column 2 --to-column 3 --p-column 1"),
    ("link,s1,s2,s3\nL1,up,down,up\nL2,up,up,down\n", BOTH, None, "as --history"),
    ("Date,a -> b,b -> c\n1 May,1,0\n2 May,1,1\n", BOTH, None, "as --history"),
    ("from,to,1,2,3,4,5,6,x\na,b,1,0,1,1,1,1,0\n", {}, None, "as --history"),
    ("from,to,1,2,3,4,5,6,x\na,b,1,0,1,1,1,1,0\n", BOTH, "a>b:0.9,1", "as --history"),
    ("a,b,1,0,1\nb,c,1,1,0\n", BOTH, "a>b:0.9,1 b>c:0.9,1", "not used"),
    (TNTP(1, "~ \tInit node \tTerm node \tFree Flow Time\t;"),
     P | {"cost_column": "free flow time"}, "1>2:0.9,7 2>3:0.9,4", ""),
    (TNTP(2, "~from to length"), BOTH, "1>2:0.9,1 2>3:0.9,1", "zones, the nodes below 2"),
    (TNTP(1, "3 4 5"), P, "3>4:0.9,5 1>2:0.9,7 2>3:0.9,4", "promise 2 links, but there are 3"),
]  # fmt: skip
VALUES = [
    ("from,to,p,c\n" + ROWS, BOTH, TWO, ""),
    ("from,to,p,c,km\na,b,.5,3,7\n", {}, "a>b:0.5,3", ""),
    ("from,to,C,p,km\na,b,130,.5,7\n", {}, None, "(?s)--cost-column C\n.*--cost-column km"),
    ("from,to,p,C\na,b,.5,130\n", COST, "a>b:0.5,1", "'C' is not taken"),
    ("from,to,p,C\na,b,.5,130\n", COST | {"cost_column": "C"}, "a>b:0.5,130", ""),
    ("from,to,Price\na,b,3\nb,c,\n", BOTH, "a>b:0.9,3 b>c:0.9,1", ""),
    ("from,to,km,Price\na,b,2,9000\n", BOTH, "a>b:0.9,1", "'Price' is not taken"),
    ("from,to,P,Q\na,b,100,60\n", BOTH, "a>b:0.9,1", "'P' is not taken"),
    ("from,to,P,Q\na,b,.1,.06\n", BOTH, "a>b:0.1,1", "--p-column none"),
    ("from,to,P,Q\na,b,.1,.06\n", BOTH | {"p_column": "none"}, "a>b:0.9,1", ""),
    ("from,to,p,cost\na,b,90,1\n", P, None, "--p-scale 100"),
    ("from,to,Availability\na,b,night\n", BOTH, "a>b:0.9,1", "'Availability' is not taken"),
    ("a b .3 120\n", P | {"cost_column": 4}, "a>b:0.9,120", ""),
    ("a,b,.3,120\nb,c,,5\n", P | {"cost_column": 4}, "a>b:0.3,120 b>c:0.9,5", ""),
    ("a b 300 120\n", P, None, "(?s)--cost-column 3\n.*--cost-column 4"),
    ("a b 300 120\n", BOTH, "a>b:0.9,1", "column 3 is not used"),
    ('{"links": [{"u": "a", "v": "b", "C": 130, "km": 2}]}', BOTH, "a>b:0.9,1", "'C' is not taken"),
]
STRAYS = [
    *(
        (HEADER + row + "\n" + ROWS, {}, TWO, "line 2 describes the columns")
        for row in (",,%,EUR", "str,str,float,int", "[-],[-],1,[h]", "Bus,Bus,share,EUR", "-,-,-,-")
    ),
    (HEADER + "x,y,high,low\n" + ROWS, {}, None, "line 2: the p 'high' is not a number"),
    (HEADER + ",,.5,1\n" + ROWS, {}, None, "line 2: a node's name is missing"),
    ("from,to,km\ns,t,?\ns,u,3\n", BOTH, "s>t:0.9,1 s>u:0.9,1", ""),
    ("| from | to |\n|---|---|\n| a | b |\n", {}, "a>b", "line 2 describes"),
    *(
        (HEADER + ROWS + row, {}, TWO, "line 4, .* is skipped as a (total|footer)")
        for row in (",Sum:,,5", "Grand total,all,,5", ",,,5", "Source: our survey", "```", "END")
    ),
    (HEADER + "a,b,.5,3\nSubtotal north,,,3\nb,c,.25,2\n", {}, TWO, "line 3, 'Subtotal north'"),
    ("from to p cost\na b .5 3\nb c .25 2\nTotal 5\n", {}, TWO, "skipped as a total"),
    (HEADER + ROWS + "Total,c,1,1\n", {}, TWO + " Total>c:1,1", "may be a total"),
    (HEADER + ROWS + "c", {}, None, "line 4: a node's name is missing"),
    ("cost,p,from,to\n1,.5,a,b\n7", {}, None, "line 3: a node's name is missing"),
    (HEADER + "a,b,.5,3\nNote: see below\nb,c,.25,2\n", {}, None, "line 3"),
    ("...1,Unnamed: 0,V1,V2\n1,0,ash,oak\n2,1,oak,elm\n", BOTH, ASH, ""),
    ("X,from,to,p,cost\n4,a,b,.5,3\n9,b,c,.25,2\n", {}, TWO, ""),
    ("from\tto\nx\tash\toak\ny\toak\telm\n", BOTH, ASH, ""),
    (HEADER + "1,2,0,5,3\n2,3,0,7,4\n", {}, None, "line 2: has 5 columns"),
    ("v_id_1,v_id_2,wkt\n1,2,'SRID=1;L(1 2,3 4)'\n2,3,'SRID=1;L(1 2,3 4)'\n", BOTH,
     "1>2:0.9,1 2>3:0.9,1", "taken for a header"),
    (",,km\nash,oak,1\noak,elm,1\n", P, ASH, "'km' and all else above line 2 is skipped"),
    ("2 1 .5 3\n3 1 .5 1\n", {}, "2>1:0.5,3 3>1:0.5,1", ""),
    (",,km\nash,oak,1\noak,elm,1\n", P | {"cost_column": "km"}, None, "--from-column 1"),
    ("'from';'to'\n'ash';'oak'\n'oak';'elm'\n", BOTH, ASH, ""),
    ("'New York' 'O''Hare' 3\nBoston 'New York' 4\n", P,
     "New York>O'Hare:0.9,3 Boston>New York:0.9,4", ""),
    ("from,to\n's-Bosch,'t Zand\n't Zand,Oss\n", {}, "'s-Bosch>'t Zand 't Zand>Oss", ""),
    (HEADER + "a,b,.5,3,old, rusty\nb,c,.25,2\n", {}, TWO, "line 2 has cells beyond"),
    ("from,to,p,cost,note\na,b,0,5,3,x\nb,c,.25,2,y\n", {}, None, "line 2: has 6 columns"),
    ("from to p cost note\na b .5 3 old\nb c .25 2\n", {}, TWO, ""),
    ("from to p cost km\na b .5 3 7\nb c .25 7\n", {}, None, "line 3: has 4 columns"),
    (HEADER + "a,#REF!,.5,1\n", {}, None, "line 2: the node is the error #REF!"),
    (HEADER + "a,b,#N/A,1\n", P, "a>b:0.9,1", "the error #N/A, in whose place"),
]  # fmt: skip


@pytest.mark.parametrize(("content", "options", "links", "said"), [*ENDS, *VALUES, *STRAYS])
def test_it_is_read_by_the_rule_or_refused(tmp_path, content, options, links, said):
    outcome = read_text(tmp_path, content, **options)
    assert (outcome.network and outcome.links) == links, outcome.said
    assert outcome.says(said)


def advised(said):
    """The options of each reading that an error offers."""
    for line in re.findall(r"(?m)(?:^    |neighbours, give )(--.*)$", said):
        words, options = shlex.split(line), {}
        while words:
            name = words.pop(0)[2:].replace("-", "_")
            if name in ("header", "no_header"):
                options["header"] = name == "header"
            else:
                options[name] = float(words.pop(0)) if "default" in name else words.pop(0)
        yield options


@pytest.mark.parametrize(
    ("content", "links"),
    [("ash;oak\noak;elm;yew\nelm\n", "ash>oak oak>elm oak>yew"), ("1,2,3\n2,3\n", "1>2 1>3 2>3")],
)
def test_a_ragged_list_of_neighbours_gets_flags_that_read_it(tmp_path, content, links):
    (options,) = advised(read_text(tmp_path, content).said)
    assert read_text(tmp_path, content, **options).links == links


KNOWN_PAIRS = ["from,to", "Source,Target", "u,v", "Node1,Node2", "bus0,bus1", "start_node,end_node"]
EXTRAS = {
    "id": lambda random, row: row + 1,
    "number": lambda random, row: row,
    "Pipe": lambda random, row: f"P{row}",
    "u": lambda random, row: random.choice([12.5, 40, 7]),
    "C": lambda random, row: random.choice([100, 120, 130]),
    "source": lambda random, row: random.choice(["survey", "model"]),
    "head": lambda random, row: random.randint(20, 60),
    "lanes": lambda random, row: random.randint(1, 3),
    "notes": lambda random, row: random.choice(["", "old, rusty", "it's new"]),
    "x": lambda random, row: round(random.random(), 3),
}


def random_table(seed):
    """A connected network as text, the options that its owner would give, and its edges."""
    rng = random.Random(seed)
    size = rng.randint(5, 30)
    ends = [(rng.randrange(node), node) for node in range(1, size)]
    ends += [tuple(rng.sample(range(size), 2)) for _ in range(rng.randint(2, size))]
    rng.shuffle(ends)
    name = rng.choice(["{}", "10{}", "N{}", "Mast {}"]).format
    p, cost = ([rng.randint(5, 95) / scale for _ in ends] for scale in (100, rng.choice([1, 10])))
    pair = rng.choice([*KNOWN_PAIRS, "Near,Far", ","]).split(",")
    columns = [(pair[end], [name(link[end]) for link in ends]) for end in (0, 1)]
    options = {}
    for role, names, values in (("p", "p Reliability", p), ("cost", "Cost c price", cost)):
        if rng.random() < 0.7:
            columns.append((rng.choice(names.split()), values[:]))
        else:
            values[:], options[f"default_{role}"] = [0.5] * len(ends), 0.5
    has_header = rng.random() < 0.8
    extras = rng.sample(sorted(EXTRAS), rng.randint(0, 4) if has_header else 0)
    extras += rng.sample(["id", "number", "Pipe"], rng.randint(0, 1 - has_header))
    if has_header and ",".join(pair) in KNOWN_PAIRS:  # only names can say which way links run
        rng.shuffle(columns)
    for extra in extras:
        if extra.lower() not in [title.lower() for title, _ in columns]:
            cells = [EXTRAS[extra](rng, row) for row in range(len(ends))]
            columns.insert(rng.randint(0, len(columns) * has_header), (extra, cells))
    rows = list(zip(*([title] * has_header + cells for title, cells in columns), strict=True))
    separator, text = rng.choice(",;\t| "), io.StringIO()
    quoting = csv.QUOTE_NONNUMERIC if separator == " " else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    edges = [[name(a), name(b), *numbers] for (a, b), *numbers in zip(ends, p, cost, strict=True)]
    return text.getvalue(), options, edges


@pytest.mark.parametrize("first_seed", range(0, 1000, 250))
def test_a_random_table_gives_its_own_network_or_flags_that_work(tmp_path, first_seed):
    read = found_by_advice = 0
    for seed in range(first_seed, first_seed + 250):
        content, options, edges = random_table(seed)
        outcome = read_text(tmp_path, content, **options)
        if outcome.network:
            assert outcome.rows == edges, (seed, content, outcome.said)
            read += 1
        else:  # `rows` fails if a reading is refused
            readings = [read_text(tmp_path, content, **options | x) for x in advised(outcome.said)]
            found_by_advice += edges in [each.rows for each in readings]
    assert read > 150
    assert read + found_by_advice > 240


def test_the_command_shows_the_rows_and_the_flags_and_then_says_what_it_read(cli):
    Path("a.csv").write_text("no,Near,$(Far),km\n1,a,b\x1b,3\n2,b\x1b,c,2\n3,a,c,5\n")
    asked = ("solve", "a.csv", "--source", "a", "--target", "c", "--default-p", 0.5)
    stopped = cli(*asked)
    assert (stopped.status, stopped.out) == (1, "")
    assert stopped.err.splitlines()[2:] == [
        "    1   2      3       4",
        "    no  Near   $(Far)  km",
        "    1   a      b\\x1b   3",
        "    2   b\\x1b  c       2",
        "    3   a      c       5",
        "  Add the flags of the right reading, with your own defaults:",
        "    --from-column Near --to-column 3 --cost-column km --header",
        "    --from-column Near --to-column 3 --default-cost 1 --header",
    ]
    assert cli(*asked, *stopped.err.splitlines()[-2].split()).err == (
        "read a.csv: from = 'Near' (column 2), to = '$(Far)' (column 3), p = --default-p, "
        "cost = 'km' (column 4); the flags name the ends\n"
    )


def test_each_table_of_a_command_gets_one_line(cli):
    tables = {
        "a.csv": HEADER + ROWS,
        "sites.csv": "node,p,cost\nb,.9,1\nTotal,,1\n",
        "known.csv": "link,state\na -> b,up\n",
        "days.csv": "Date,a -> b,b -> c,b\n1 May,1,0,1\n",
    }
    for name, content in tables.items():
        Path(name).write_text(content)
    flags = "--source a --target c --sites sites.csv --known known.csv --history days.csv"
    said = cli("probe", "a.csv", *flags.split(), stdin="y\ny\n").err
    assert sorted(re.findall(r"(?m)^read (\S+): .*column", said)) == sorted(tables)
