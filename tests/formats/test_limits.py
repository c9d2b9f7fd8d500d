"""Oversized and damaged files, and what reading costs."""

import gzip
import io
import os
import random
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io

import bdam
from bdam.errors import InputError
from bdam.exporting import export
from bdam.formats import inspect_file, limits, read, read_result
from bdam.model.roads import roads
from tests.formats import test_cases, test_geojson, test_graph_files, test_tables

GRAPH = '<graphml><graph edgedefault="directed"><edge source="s" target="t"/><node id="&e;"/></graph></graphml>'


def test_a_file_over_the_size_limit_is_not_read(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 4 GB"):
        read(path)


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx", "mat"])
def test_a_file_that_unpacks_too_far_is_refused(refusal, monkeypatch, kind):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 10**6)
    filler = b" " * 10**7
    scipy.io.savemat(matlab := io.BytesIO(), {"A": np.zeros(10**6)}, do_compression=True)
    content = {
        "gzip": lambda: gzip.compress(filler),
        "zip": lambda: test_tables.zipped(a=filler),
        "xlsx": lambda: test_tables.zipped(**{"[Content_Types].xml": "", "xl/sharedStrings.xml": filler}),
        "mat": matlab.getvalue,
    }
    assert "unpacks to more than the limit" in refusal(content[kind]())


@pytest.mark.parametrize("depth", [101, 100_000])
@pytest.mark.parametrize(
    ("start", "opening", "closing", "end"),
    [('{"edges": ', "[", "]", "}"), ("<graphml>", "<a>", "</a>", "</graphml>"), ("graph [ ", "a [ ", "] ", "]")],
)
def test_deep_nesting_is_refused(refusal, start, opening, closing, end, depth):
    assert "limit of 100 levels" in refusal(start + opening * depth + closing * depth + end)


@pytest.mark.parametrize(
    "content", ["p sp {} 1\na 1 2 1\n", "<NUMBER OF NODES> {}\n1 2 9 1 ;\n", "{} 1\n1 2 1\n"], ids=str
)
def test_a_declared_node_count_is_limited_and_never_allocated(load, refusal, content):
    assert "limit of 100,000,000" in refusal(content.format(limits.NODES + 1), source=1, target=2)
    assert len(load(content.format(limits.NODES), source=1, target=2).nodes) == 2


def test_xml_entities_are_not_expanded(refusal, saved):
    private = saved("private words", "private.txt")
    for doctype in ('[<!ENTITY e "s">]', f'[<!ENTITY e SYSTEM "{private.as_uri()}">]'):
        message = refusal(f"<!DOCTYPE graphml {doctype}>{GRAPH}", length="hops")
        assert "entities are never expanded" in message
        assert "private words" not in message
    assert "undefined entity" in refusal(GRAPH, length="hops")
    outside = saved('<!ENTITY e "s">', "outside.dtd")
    for graph in (GRAPH, GRAPH.replace('<node id="&e;"/>', '<data key="a">&e;</data>')):
        assert "entit" in refusal(f'<!DOCTYPE graphml SYSTEM "{outside.as_uri()}">{graph}', length="hops")


def test_xml_entities_are_not_expanded_in_a_workbook(refusal):
    with zipfile.ZipFile(io.BytesIO(test_tables.workbook(a=[["u", "v", "length"], ["s", "t", 12345]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = b'<!DOCTYPE worksheet [<!ENTITY e "1">]>' + members[sheet].replace(b"12345", b"&e;")
    assert "entit" in refusal(test_tables.zipped(**members)).lower().partition("net.csv")[2]


def test_a_damaged_file_is_read_or_refused_but_never_crashes(saved, tmp_path):
    grid = bdam.grid(2, 2, seed=1)
    result = bdam.solve(grid, lambda instance, **_: bdam.Plan(destroyed=[1]))
    samples = [getattr(test_graph_files, name).encode() for name in ("JSON", "DIMACS", "TNTP", "GRAPHML", "GML")]
    samples += [text.encode() for text in (test_tables.CLEAN, test_tables.BODY, test_geojson.TEE)]
    names = ("general.mtx", "node_link.json", "osm2pgr_ways.csv", "bridge_z.geojson", "ox_gpkg_edges.geojson")
    samples += [(test_cases.FOLDER / name).read_bytes() for name in names]
    for name in ("csv", "geojson", "graphml", "json"):
        export(result, path := tmp_path / f"export.{name}")
        samples.append(path.read_bytes())
    pieces = [
        b"",
        b'"',
        b",",
        b";",
        b"\n",
        b" ",
        b"[",
        b"]",
        b"{}",
        b"[]",
        b"null",
        b"-1",
        b"1e999",
        b"\xff",
        b"#",
        b"0",
    ]
    rng, refused, cases = random.Random(1), 0, int(os.environ.get("BDAM_CASES", 400))
    for _ in range(cases):
        damaged = bytearray(sample := rng.choice(samples))
        for _ in range(rng.randint(1, 2)):
            start = rng.randrange(len(damaged))
            damaged[start : start + rng.choice([0, 1, 3, 20])] = rng.choice(pieces)
        path = saved(bytes(damaged[: rng.choice([None, None, rng.randrange(len(damaged))])]), "damaged")
        try:
            read_result(path) if sample is samples[-1] else inspect_file(
                path, length=rng.choice([None, "haversine", "geometry"])
            )
        except InputError:
            refused += 1
    assert 0 < refused < cases


@pytest.mark.parametrize("suffix", ["json", "csv", "graphml", "geojson"])
def test_memory_grows_in_step_with_the_network(tmp_path, suffix):
    peaks = []
    for network in (bdam.grid(2, 2), roads(576), roads(1600)):  # the first round loads the reader
        export(network, path := tmp_path / f"roads.{suffix}")
        tracemalloc.start()
        read(path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 3.5 * peaks[1]


def test_reading_a_table_loads_no_heavy_library(saved):
    code = (
        "import sys, bdam.formats as f; f.read(sys.argv[1], source='s', target='t', edge_budget=1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-Wignore", "-c", code, saved("u,v,length\ns,t,1\n")], text=True)
    assert {"pandas", "networkx", "openpyxl", "scipy", "pulp", "numba", "matplotlib"}.isdisjoint(loaded.split())
