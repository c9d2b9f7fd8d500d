"""Trip tables in every layout give the same demands, or a message that names the cause and its cure."""

import io
import re

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

import bdam
from bdam.errors import InputError
from bdam.formats import InputWarning, inspect_file, with_options
from bdam.model import demands
from bdam.model.demands import Demands

ROADS = "from,to,length\n1,2,3\n2,3,4\n3,4,5\n4,1,6\n"
PAIRS = {("1", "2"): 10, ("1", "3"): 2.5, ("2", "1"): 7, ("2", "2"): 4, ("3", "1"): 1200, ("3", "2"): 6}
LONG = "origin,destination,trips\n" + "".join(f"{u},{v},{trips}\n" for (u, v), trips in PAIRS.items())
CELLS = [[0, 10, 2.5], [7, 4, 0], [1200, 6, 0]]
MATRIX = ",1,2,3\n1,0,10,2.5\n2,7,4,0\n3,1200,6,0\n"
TOTALS = "From/To,1,2,3,Total\n1,,10,2.5,12.5\n2,7,4,-,11\n3,1200,6,,1206\nTotal,1207,20,2.5,1229.5\n"
TNTP = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 1229.5
<END OF METADATA>
~ a remark
Origin 1
 1 : 0.0;  2 :\t10 ; 3 : 2.5;
Origin \t2
 1 : 7; 2 : 4;
Origin 3
 1 : 1200;
 2 : 6;
"""


def rows_of(instance):
    return {(u, v): trips for u, v, trips in zip(*instance.demands.columns().values(), strict=True)}


@pytest.fixture
def read(saved):
    def with_trips(trips, name="trips.csv", roads=ROADS, **options):
        demand = saved(trips, name) if isinstance(trips, str | bytes) else trips
        return bdam.read(saved(roads), demand=demand, **{"edge_budget": 1, "directed": False} | options)

    return with_trips


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def omx(matrices, lookups):
    with h5py.File(output := io.BytesIO(), "w") as file:
        for group, arrays in (("data", matrices), ("lookup", lookups)):
            for name, array in arrays.items():
                file[f"{group}/{name}"] = array
    return output.getvalue()


SHEET = [[None, 1, 2, 3], *([k, *row] for k, row in enumerate(CELLS, start=1))]
PIVOT = [
    ["Morning peak"],
    [None, None, None, "Destination"],
    [None, None, None, 1, 2, 3, "Grand Total"],
    *([None, "Origin", *row, sum(row[1:]), None, "checked"] for row in SHEET[1:]),
]
FRAME = pd.DataFrame(CELLS, index=[1, 2, 3], columns=[1, 2, 3])
LAYOUTS = {
    "list": LONG,
    "list with a total": LONG + "Total,,1229.5\n",
    "list in another order": "n,D,O\n" + "".join(f"{trips},{v},{u}\n" for (u, v), trips in PAIRS.items()),
    "list with zeros from elsewhere": LONG + "1,99,0\n",
    "matrix": MATRIX,
    "matrix with a title and semicolons": "Year;2\n\n" + MATRIX.replace(",", ";").replace(".", ","),
    "matrix in another order": "zone,3,1,2\n2,0,7,4\n1,2.5,0,10\n3,0,1200,6\n",
    "matrix with totals": TOTALS,
    "tntp": TNTP,
    "sheet": workbook(roads=[["from", "to", "length"], [1, 2, 3]], peak=SHEET),
    "pivot table": workbook(peak=PIVOT),
    "sheet with a list": workbook(peak=[["From zone", "To zone", "Trips"], *([*pair, n] for pair, n in PAIRS.items())]),
    "omx": omx({"peak": CELLS}, {"taz": [1, 2, 3]}),
    "omx with text": omx({"peak": np.array(CELLS)[::-1, ::-1]}, {"taz": np.array([b"3", b"2", b"1"])}),
    "frame": pd.read_csv(io.StringIO(LONG)),
    "frame with the ends as its index": pd.read_csv(io.StringIO(LONG), index_col=[0, 1]),
    "frame as a matrix": FRAME,
    "frame from a pivot": pd.read_csv(io.StringIO(LONG)).pivot(index="origin", columns="destination", values="trips"),
    "rows": [(*pair, trips) for pair, trips in PAIRS.items()],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_demands(layout, read):
    assert rows_of(read(LAYOUTS[layout])) == PAIRS


TURNED = {(v, u): trips for (u, v), trips in PAIRS.items()}
HALF = ",1,2,3\n1,,5,6\n2,,,7\n3,,,\n"
MIRRORED = {("1", "2"): 5, ("2", "1"): 5, ("1", "3"): 6, ("3", "1"): 6, ("2", "3"): 7, ("3", "2"): 7}
DOUBTS = [
    (LONG + "1,9,5\n", r"line 8: the zone '9' is not in.* 5 of the 1234.5 trips", {"unknown_zones": "skip"}, PAIRS),
    (LONG.replace("3,2,", "3,02,"), "if it is '2'", {"look_alikes": "same"}, PAIRS),
    (LONG + "1,2,5\n", "line 8: .* again, after line 2", {"repeated_pairs": "add"}, PAIRS | {("1", "2"): 15}),
    (MATRIX + "1,0,5,0\n", "the zone '1' twice", {"repeated_pairs": "add"}, PAIRS | {("1", "2"): 15}),
    ("to\\from" + MATRIX, "origins are across the top", {"origins": "columns"}, TURNED),
    (",Origin,,\n" + MATRIX, "origins are across the top", {"origins": "rows"}, PAIRS),
    (FRAME.rename_axis(columns="origin"), "origins are across the top", {"origins": "columns"}, TURNED),
    (HALF, "half of the matrix is empty", {"origins": "both"}, MIRRORED),
    ("o,d,car,bus\n1,2,3,4\n", "numbers of trips", {"trips_column": "bus"}, {("1", "2"): 4}),
    ("o,d,length\n1,2,3\n", "numbers of trips", {"trips_column": "length"}, {("1", "2"): 3}),
    ('o,d,trips\n1,2,"1,200"\n', "decimal or a number of thousands", {"decimal": "point"}, {("1", "2"): 1200}),
    (workbook(am=SHEET, pm=SHEET[:2]), "each hold trips", {"demand_table": "am"}, PAIRS),
    (omx({"am": CELLS, "pm": np.ones((3, 3))}, {"taz": [1, 2, 3]}), "'am', 'pm'", {"demand_table": "am"}, PAIRS),
    (omx({"am": CELLS}, {}), "zone 0 or zone 1", {"lookup": "from-1"}, PAIRS),
    (omx({"am": CELLS}, {"area": [4, 3, 2], "taz": [1, 2, 3]}), "'area', 'taz'", {"lookup": "taz"}, PAIRS),
    ("node,population\n1,30\n2,5\n", "nearest target", {"target": 3}, {("1", None): 30, ("2", None): 5}),
]


@pytest.mark.parametrize(("trips", "cause", "cure", "pairs"), DOUBTS, ids=range(len(DOUBTS)))
def test_a_doubt_names_the_option_that_settles_it(trips, cause, cure, pairs, read):
    with pytest.raises(InputError, match=cause) as error:
        read(trips)
    assert f"--{next(iter(cure)).replace('_', '-')}" in str(error.value)
    assert rows_of(read(trips, **cure)) == pairs


FAULTS = [
    (LONG + "1,4,-5\n", "line 8, 'trips': it must not be negative"),
    (LONG + "1,4,\n", "line 8, 'trips': the value is missing"),
    (LONG + "Total,,2000\n", "is 2000, but its trips add up to 1229.5"),
    (LONG.partition("\n")[2], "there is no header"),
    ("0,10,2\n7,4,0\n1,3,0\n", "there is no header"),
    ("1,2,3\n1,0,10,2\n2,7,4,0\n3,1,3,0\n", "there is no header"),
    (MATRIX.replace(",7,", ",-7,"), "line 3, under '1'.*negative"),
    (MATRIX.replace("2,7,4,0", "2,7,4"), "line 3 has fewer cells"),
    (",A,B\nA,0,1\nB,2,0\n", "the zone 'A' is not in the network"),
    (TOTALS.replace(",11\n", ",19\n"), "the total of row '2' is 19, but its trips add up to 11"),
    (MATRIX + ",5,5,5\n", "the total of column '1' is 5"),
    (workbook(peak=[SHEET[0][:-1], *SHEET[1:]]), "beyond the last heading"),
    (TNTP.removesuffix(" 2 : 6;\n"), "<TOTAL OD FLOW> is 1229.5, but its trips add up to 1223.5"),
    (TNTP.removesuffix(";\n"), "cut off"),
    (TNTP.replace("Origin 1\n", ""), "line 5: expected 'Origin 1'"),
    (omx({"am": -np.array(CELLS)}, {"taz": [1, 2, 3]}), "row '1', column '2': .* not negative"),
    (omx({"am": h5py.ExternalLink("other.omx", "/data/am")}, {"taz": [1, 2, 3]}), "no matrix"),
    (LAYOUTS["omx"][:900], "damaged"),
]


@pytest.mark.parametrize(("trips", "cause"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_place(trips, cause, read):
    with pytest.raises(InputError, match=cause):
        read(trips)


def test_no_trip_is_left_out_in_silence(read):
    with pytest.warns(InputWarning, match="5 of the 1234.5 trips are left out"):
        read(LONG + "1,9,5\n", unknown_zones="skip")
    with pytest.warns(InputWarning, match="no row for '3'"):
        read(MATRIX.removesuffix("3,1200,6,0\n"))
    with pytest.warns(InputWarning, match="not from 'bus'"):
        read("o,d,trips,bus\n1,2,3,4\n")


def test_zones_named_like_headings_or_totals_are_zones(read):
    roads = "from,to,length\nO,D,1\nD,All,1\n"
    pairs = {("O", "D"): 1, ("O", "All"): 2, ("D", "O"): 3, ("All", "D"): 5}
    assert rows_of(read(",O,D,All\nO,0,1,2\nD,3,0,0\nAll,0,5,0\n", roads=roads)) == pairs
    assert rows_of(read("O,D,Total\nO,D,1\nO,All,2\nD,O,3\nAll,D,5\n", roads=roads)) == pairs
    with pytest.raises(InputError, match="could be the node of that name or the totals"):
        read(",O,D,All\nO,0,1,1\nD,3,0,3\nAll,3,1,4\n", roads=roads)


def test_gmns_zones_go_to_their_centroids(read, saved):
    nodes = saved("node_id,name,zone_id,node_type\n1,Mill,2,\n2,,,\n3,,1,\n4,Port,1,centroid\n", "node.csv")
    assert rows_of(read("o_zone_id,d_zone_id,volume\n1,2,5\n", nodes=nodes)) == {("4", "1"): 5}
    assert rows_of(read("o_node_id,d_node_id,volume\n1,2,5\n", nodes=nodes)) == {("1", "2"): 5}
    assert rows_of(read("from,to,trips\nMill,Port,5\n", nodes=nodes)) == {("1", "4"): 5}
    with pytest.raises(InputError, match="--zone-column zone_id for zones, or --zone-column none"):
        read("from,to,trips\n1,2,5\n", nodes=nodes)
    assert rows_of(read("from,to,trips\n1,2,5\n", nodes=nodes, zone_column="zone_id")) == {("4", "1"): 5}
    assert rows_of(read("o_zone,d_zone,trips\n1,2,5\n", nodes=nodes, zone_column="none")) == {("1", "2"): 5}
    with pytest.raises(InputError, match="the zone '3' is not in the network"):
        read("o_zone_id,d_zone_id,volume\n1,2,5\n1,3,5\n", nodes=nodes)
    with pytest.raises(InputError, match="the zone '1' has 2 nodes"):
        read("o_zone,d_zone,volume\n1,2,5\n", nodes=saved("node_id,zone_id\n1,2\n3,1\n4,1\n", "node.csv"))


@pytest.mark.parametrize("layout", ["list", "matrix", "tntp", "omx", "frame"])
def test_the_limit_counts_pairs_with_trips(layout, read, monkeypatch):
    monkeypatch.setattr(demands, "MOST_PAIRS", len(PAIRS))
    assert rows_of(read(LAYOUTS[layout])) == PAIRS
    monkeypatch.setattr(demands, "MOST_PAIRS", len(PAIRS) - 1)
    with pytest.raises(InputError, match="have 6 pairs, and bdam takes at most 5"):
        read(LAYOUTS[layout])


def test_demands_and_one_route_replace_each_other(read, saved):
    route = bdam.read(saved(ROADS), source=1, target=3, edge_budget=1, directed=False)
    trips = with_options(route, demand=(path := saved(LONG, "trips.csv")), give_up=9)
    assert (trips.sources, trips.targets, trips.give_up, trips.read_from[-1]) == ((), (), 9, str(path))
    assert with_options(trips, source=1, target=3) == route
    assert with_options(route, demand=Demands(["2"], None, [4])).target == "3"
    for options, cause in (({"source": 1}, "place of --source"), ({"target": 1}, "leave it out")):
        with pytest.raises(InputError, match=cause):
            read(LONG, **options)
    with pytest.raises(InputError, match="name one with --demand"):
        with_options(route, origins="rows")


def test_inspect_gives_pairs_trips_and_baseline(saved):
    trips = saved(LONG + "1,5,8\n", "trips.csv")
    facts = inspect_file(saved(ROADS + "5,6,1\n"), demand=trips, directed=False, g2=np.inf, edge_budget=1)
    figures = {"pairs": 6, "origins": 3, "trips": 1233.5, "within_zone": 4, "no_route": 8}
    assert facts["demands"].items() >= (figures | {"baseline": 17 * 3 + 1202.5 * 7 + 6 * 4}).items()
    assert re.search("--give-up", facts["problems"][0])


PUBLISHED = {  # pairs, origins, trips, and the baselines by length and by free-flow time
    "SiouxFalls": (528, 24, 360600, 3176000, 3176000),
    "friedrichshain-center": (506, 23, 11205.1, 16579833.25, 564471.321),
    "EMA": (1113, 56, 65576.38, 1497972.311, 25099.212),
    "Anaheim": (1406, 38, 104694.4, 4925656467.4, 1248129.435),
    "Winnipeg": (4344, 135, 64775, 794599.468, 794599.468),
    "Barcelona": (7922, 97, 184679.56, 1228680.076, 1228680.076),
    "ChicagoSketch": (93135, 386, 1137493.44, 13707237.713, 16049642.699),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_public_tables_have_their_baselines(name, data):
    network, trips = (data / f"tntp/{name}_{part}.tntp" for part in ("net", "trips"))
    plain, timed = (inspect_file(network, demand=trips, length=each) for each in ("length", "free_flow_time"))
    found = [*map(plain["demands"].get, ("pairs", "origins", "trips", "baseline")), timed["demands"]["baseline"]]
    assert found == pytest.approx(PUBLISHED[name], rel=1e-7) and not plain["notes"]


def test_sioux_falls_is_one_problem_in_three_formats(data):
    files = ("tntp/SiouxFalls_trips.tntp", "tntp/SiouxFalls_od.csv", "omx/SiouxFalls.omx")
    options = {"group": "streets", "g2": 1, "give_up": 20, "edge_budget": 5}
    first, *others = (bdam.read(data / "tntp/SiouxFalls_net.tntp", demand=data / file, **options) for file in files)
    assert others == [first, first]
    assert bdam.solve(first).H == pytest.approx(690600)


def test_lima_names_its_zones_by_their_nodes(data):
    files = {"nodes": data / "gmns/node.csv", "demand": data / "gmns/demand.csv"}
    table = pd.read_csv(files["demand"], dtype={"orig_taz": str, "dest_taz": str})
    instance = bdam.read(data / "gmns/link.csv", directed=True, edge_budget=1, **files)
    assert rows_of(instance) == {(u, v): trips for u, v, trips in table.itertuples(index=False)}
