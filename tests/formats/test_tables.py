"""CSV, TSV, Excel and plain lists, as people save them."""

import bz2
import datetime
import gzip
import io
import lzma
import unicodedata
import warnings
import zipfile

import openpyxl
import pytest

from bdam.errors import InputError
from bdam.formats import InputWarning
from bdam.model.instance import Edge, Node
from tests import brute_force

BIG = str(2**53 + 1)
ROWS = [("s", "007", 1250.5), ("007", "NA", 2.0), ("NA", "Zürich", 0.0), ("Zürich", BIG, 3.25), (BIG, "t", 4.0)]
ROWS += [("s", "007", 7.0), ("s", "8", 1.0)]
CLEAN = "from,to,length\n" + "".join(f"{u},{v},{length}\n" for u, v, length in ROWS)
BODY = CLEAN.partition("\n")[2]


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "a remark in Windows-1252": "# Köln\n".encode("cp1252") + CLEAN.encode(),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "decomposed accent": CLEAN.replace("\nZürich", unicodedata.normalize("NFD", "\nZürich")),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "semicolons with points": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": "# roads from here to there\n" + CLEAN.replace(",", "   "),
    "other headings": "START NODE,End_Node,Distance (km)\n" + BODY,
    "stray spaces": CLEAN.replace(",", " ,  ").replace("\n", " \n"),
    "spaces around quotes": CLEAN.replace("NA,", ' "NA" ,'),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Roads from A to B\nsurveyed,2024,draft\n\n" + CLEAN,
    "comments": CLEAN + "# s,t,1\n#end\n",
    "header again": CLEAN.replace("NA,Z", "from,to,length\nNA,Z"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "no header": BODY,
    "no header, spaces": BODY.replace(",", " "),
    "no header, decimal commas": BODY.replace(",", " ").replace(".", ","),
    "counts first": "7 7\n" + BODY.replace(",", " "),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip with papers": zipped(**{"data/roads.csv": CLEAN, "README.txt": "Roads", "notes.pdf": ""}),
    "zip": zipped(**{"roads.csv": CLEAN}),
    "Excel": workbook(
        About=[["Roads"]], Roads=[["Survey"], [], ["From", "To", "Length"], *ROWS, [None] * 4 + ["note"]]
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same_edges(load, form):
    instance = load(SAVED_AS[form])
    assert instance.edges == tuple(Edge(*row) for row in ROWS)
    assert not instance.directed


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("u,v,length\ns,a,1\na,t,\n", ["line 3", "'length'", "missing"]),
        ("u,v,length\ns,a,1\na,t\n", ["line 3", "missing"]),
        ("u,v,length\ns,t,NA\n", ["line 2", "missing"]),
        ("u,v,length\ns,t,-2\n", ["line 2", "negative"]),
        ("u,v,length\ns,t,inf\n", ["every edge is closed"]),
        ("u,v,length\ns,t,1e999\n", ["line 2", "finite"]),
        ("u,v,length\ns,t,1_0\n", ["line 2", "'1_0'"]),
        ("u,v,length\ns,t,3 km\n", ["line 2", "'3 km'"]),
        ("u,v,length\ns,t,1,5\n", ["line 2", "4 cells"]),
        ("u,v,length\ns,t,1\nTotal,,1\n", ["line 3", "'v'", "empty"]),
        ('u,v,length,name\ns,t,1,"Mill\ns,a,2,Quay\n', ["line 2", "quotation mark"]),
        ("u,v,length,name\ns,t,10,Mill\ns,t,1", ["line 3", "cut off"]),
        ("u,v,lanes\ns,t,2\n", ["--length", "'lanes'"]),
        ("s a\na t\n", ["--length"]),
        ("s t 1 2\n", ["--length 3"]),
        ("s a 1\na t\n", ["line 2", "missing"]),
        ("3 3\ns a 1\na t 1\n", ["declares 3 edges", "cut off"]),
        ("1 2\ns a 1\na t 1\n", ["without a length"]),
        ("u,v,distance,weight\ns,t,1,2\n", ["'distance'", "'weight'", "--length"]),
        ("u,v,length,length\ns,t,1,2\n", ["'length' and 'length'"]),
        ("von,nach,weite\ns,t,1\n", ["--from-column"]),
        ("u,v,from,to,length\ns,t,a,b,1\n", ["--from-column"]),
        ("u,v,length\ns,t,1\nt,s,1\n", ["--directed", "--undirected"]),
        ("u,v,length,oneway\ns,t,1,yes\n", ["--oneway-column"]),
        ("u,v,length,attackable\ns,t,1,maybe\n", ["line 2", "'maybe'"]),
        ("u,v,length,attackable\ns,t,1,yes\ns,t,1,\n", ["line 3", "true or false"]),
        ('u,v,length\ns,t,"1,234"\n', ["line 2", "'1,234'", "--decimal"]),
        ("u;v;length\ns;t;1.234\n", ["line 2", "--decimal"]),
        ("u\tv\tlength\ns\tt\t1.500\ns\tt\t5\n", ["line 2", "--decimal"]),
        ('u,v,length\ns,t,"1,5"\ns,t,2.125\n', ["line 3", "--decimal"]),
        ("u;v;length\ns;t;1,5\ns;t;2.5\n", ["line 3", "--decimal"]),
        ("u,v,length\n", ["no edges"]),
        (CLEAN.encode("cp1252"), ["line 4 is not UTF-8", "--encoding"]),
        ("u;v;length\ns;t;1\xa0250,5\n".encode("cp1252"), ["line 2 is not UTF-8", "--encoding"]),
        ("s,a,2\nu,v,length\ns,t,1\n", ["line 1 looks like data"]),
        ("u,v,length\ns,t,1\ns,1.23457E+11,1\n", ["spreadsheet"]),
        ("u,v,length,Sens,id\ns,t,1,2,3\n", ["in 'Sens', which", "--undirected"]),
        ("# Directed graph: roads\ns t 1\n", ["Directed graph", "--directed"]),
        ("u,v,length,is_active\ns,t,1,0\n", ["--closed is_active=0"]),
        ("u,v,length,directed,oneway\ns,t,1,1,yes\ns,a,1,0,yes\n", ["--oneway-column oneway"]),
        ("3 2\n1 2\n2 3\n", ["could count", "--format edgelist"]),
        ("", ["empty"]),
        (b"u,v,length\ns,t,1\n\0\0\0\0", ["line 3", "damaged"]),
        (gzip.compress(CLEAN.encode())[:-20], ["cut off"]),
        (zipped(a=CLEAN, b=CLEAN), ["2 files"]),
        (b"\xd0\xcf\x11\xe0" + bytes(99), [".xlsx"]),
        (workbook(a=[["u", "v", "length"], ["s", "t", "=1+1"]]), ["row 2", "formula"]),
        (workbook(a=[["u", "v", "length", "delay"], ["s", "t", 1, "=1+1"]]), ["row 2", "formula"]),
        (workbook(a=[["u", "v", "length"], ["s", "#REF!", 1]]), ["row 2", "#REF!"]),
        (workbook(a=[["u", "v", "length"], ["s", datetime.date(2024, 3, 1), 1]]), ["row 2", "2024-03-01"]),
        (workbook(a=[["u", "v", "length"], ["s", 1.2345678901234567e18, 1]]), ["row 2", "lost digits"]),
        (workbook(a=[["u", "v", "length"], *ROWS], b=[["u", "v", "length"], *ROWS]), ["--sheet"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_doubtful_file_is_refused_with_its_cause_and_place(refusal, content, words):
    message = refusal(content)
    assert "net.csv" in message
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("content", "options", "length"),
    [
        ('u,v,length\ns,t,"1,234"\n', {"decimal": "point"}, 1234),
        ('u,v,length\ns,t,"1,234"\n', {"decimal": "comma"}, 1.234),
        ("u;v;length\ns;t;1.234\n", {"decimal": "comma"}, 1234),
        ("u;v;length\ns;t;1,234\n", {}, 1.234),
        ("u,v,length\ns,t,1.234\ns,t,5\n", {}, 1.234),
        ("u,v,distance,weight\ns,t,1,2\n", {"length": "WEIGHT"}, 2),
        ("u,v,length_km,length_mi\ns,t,8,5\n", {"length": "length_mi"}, 5),
        ("von,nach,weite\ns,t,3\n", {"from_column": "von", "to_column": "nach", "length": "weite"}, 3),
        ("s t 1 2\n", {"length": "4", "directed": False}, 2),
        ("9 s t 6\n", {"from_column": "2", "to_column": "3", "length": "4", "directed": True}, 6),
        ("from,to\ns,t\n", {"length": "hops"}, 1),
        ("u,v,length\ns,t,2\nt,s,1\n", {"directed": True}, 2),
        ("u,v,name,length\ns,t,Café,2\n".encode("mac-roman"), {"encoding": "mac-roman"}, 2),
        (workbook(a=[["u", "v", "length"], *ROWS], b=[["u", "v", "length"], ["s", "t", 9]]), {"sheet": "b"}, 9),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_the_named_option_settles_it(load, content, options, length):
    assert load(content, **options).edges[0][:3] == ("s", "t", length)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("u,v,length\ns,t,1\n", "two-way"),
        ("u,v,length,name\ns,t,1,Łódź\n".encode("cp1250"), "lose letters, since line 2 is not UTF-8"),
        ("u,v,length,weight\ns,t,1,2\n", "not 'weight'"),
        ("u,v,length,cost\ns,t,1,2\n", "cost of destroying"),
        ("u,v,length,delay\ns,t,1,2\n", "--delay-column none"),
        ("u,v,length,delay\ns,t,1,2\ns,t,1,\n", "line 3"),
    ],
)
def test_an_assumption_is_said_aloud(load, content, words):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        load(content)
    assert any(words in str(each.message) and each.category is InputWarning for each in said)


@pytest.mark.parametrize("ids", ["Mill mill.", "Zürich Zurich", "7 7.0", "007 7", "2.50 2.5", "a #a", "1e+05 100000"])
def test_ids_that_look_alike_are_one_node_or_two_only_if_the_user_says(load, refusal, ids):
    first, second = ids.split()
    content = f"u,v,length\ns,{first},4\nt,{second},5\ns,t,20\n"
    assert f"{first!r} and {second!r}" in refusal(content)
    assert [brute_force.shortest(load(content, look_alikes=way)) for way in ("same", "distinct")] == [9, 20]


def test_bytes_that_are_not_utf8_are_refused_where_an_option_chooses_by_them(load, refusal):
    content = "u,v,length,name\ns,t,1,Mühle\n".encode() + "s,t,2,Mühle\ns,t,9,Quay\n".encode("cp1252")
    assert "--encoding" in refusal(content, closed="name=Mühle")
    assert len(load(content).edges) == 3


def test_a_clean_file_gives_no_warning(load):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load("u,v,length,name\ns,t,1,Mill Lane\n", directed=False).edges[0].name == "Mill Lane"
        assert load("u,v,length,name\ns,t,1,Ã©\n", directed=False).edges[0].name == "Ã©"
        assert len(load("# Zürich\nu,v,length\ns,t,1\n".encode("cp1252"), directed=False).edges) == 1


def test_an_edge_between_nodes_named_like_columns_is_not_a_header(load, refusal):
    edges = (Edge("s", "a", 1), Edge("a", "b", 2), Edge("b", "t", 3))
    assert load("s a 1\na b 2\nb t 3\n").edges == edges
    assert load(",u,v,length\n0,s,a,1\n1,a,b,2\n2,b,t,3\n").edges == edges
    assert len(load("s a\na b\nb t\n", length="hops").edges) == 3
    assert "header or an edge" in refusal("a b\ns a\nb t\n", length="hops")
    assert len(load("a b\ns a\nb t\n", length="hops", format="edgelist").edges) == 3


def test_every_field_of_an_edge_is_read(load):
    content = "u,v,length,delay,cost,attackable,street\ns,t,1,2,3,no,Mill\ns,t,4,,,,\n"
    assert load(content).edges == (Edge("s", "t", 1, 2, 3, False, "Mill"), Edge("s", "t", 4))
    assert load(content, delay_column="none", cost_column="delay").edges[0] == Edge("s", "t", 1, None, 2, False, "Mill")
    assert load("u,v,cost\ns,t,5\n").edges == (Edge("s", "t", 5),)


def test_one_way_streets(load, refusal):
    content = "u,v,length,oneway\ns,a,1,yes\nt,a,2,-1\ns,b,3,\n"
    instance = load(content, oneway_column="oneway")
    assert instance.directed
    assert instance.edges == (Edge("s", "a", 1), Edge("a", "t", 2), Edge("s", "b", 3), Edge("b", "s", 3))
    assert "already listed" in refusal(content + "b,s,3,no\n", oneway_column="oneway")
    assert load("Source,Target,Type,Weight\ns,t,Directed,1\n").directed


def test_a_node_table_adds_places_names_zones_and_roles(load, saved):
    nodes = saved(
        "Nodes\nID;Name;Lat;Lon;Through;Supply capacity;Protected;SupplyDemand\n"
        "s;Gate;47,5;8,25;1;;;-1\nh;;;;0;2;;0\nt;Port;47,75;8,5;1;;yes;1\n",
        "nodes.csv",
    )
    instance = load("u,v,length\ns,t,1\nh,s,1\n", nodes=nodes, source=None, target=None)
    assert instance.nodes == (Node("s", 8.25, 47.5, "Gate"), Node("h", through=False), Node("t", 8.5, 47.75, "Port"))
    assert (instance.source, instance.target, instance.supply, instance.protected) == ("s", "t", {"h": 2}, ("t",))


def test_a_node_table_that_does_not_fit(load, refusal, saved):
    edges = "u,v,length\ns,t,1\n"
    assert "line 3" in refusal(edges, nodes=saved("id\ns\ns\n", "twice.csv"))
    other = saved("id,name\n1,s\n2,t\n", "other.csv")
    assert "--id-column" in refusal(edges, nodes=other)
    assert load(edges, nodes=other, id_column="name").nodes == (Node("s"), Node("t"))


def test_a_workbook_has_its_nodes_on_a_sheet_and_ids_as_they_are_shown(load):
    book = workbook(
        {"A2": "000"},
        links=[["to", "from", "length"], [7, "s", 1], ["t", "007", "2,5"], [8.0, "t", 1]],
        Nodes=[["id", "x", "y"], [7, 1, 2], ["s", 3, 4], ["t", 5, 6], [8, 7, 8]],
    )
    instance = load(book, "net.xlsx")
    assert instance.edges == (Edge("s", "007", 1), Edge("007", "t", 2.5), Edge("t", "8", 1))
    assert instance.nodes[0] == Node("007", 1, 2)


def test_a_workbook_that_understates_its_size_is_read_to_the_end(load):
    with zipfile.ZipFile(io.BytesIO(workbook(a=[["u", "v", "length"], *ROWS]))) as archive:
        members = {name: archive.read(name).replace(b'ref="A1:C8"', b'ref="A1:C3"') for name in archive.namelist()}
    assert b'ref="A1:C3"' in members["xl/worksheets/sheet1.xml"]
    assert len(load(zipped(**members)).edges) == len(ROWS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lenght": "x"}, "did you mean 'length'"),
        ({"length": "lenght"}, "did you mean 'length'"),
        ({"format": "kml"}, "choose from"),
        ({"sheet": "a"}, "--sheet does not apply"),
        ({"source": None}, "--source"),
        ({"edge_budget": None}, "--edge-budget"),
        ({"edge_budget": -1}, "negative"),
        ({"protect": "s"}, "must be a list"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"nodes": "absent.csv"}, "no such file"),
    ],
)
def test_a_wrong_option_is_named(load, options, words):
    with pytest.raises(InputError, match=words):
        load(CLEAN, **options)


def test_a_column_gives_the_costs_of_hardening(load):
    roads = "from,to,length,hardening_cost,wall\ns,a,1,4,7\na,t,1,,8\n"
    for options, costs in (({}, [4, None]), ({"harden_cost_column": "wall"}, [7, 8])):
        assert [edge.harden_cost for edge in load(roads, directed=False, **options).edges] == costs
