from pathlib import Path

import pytest

ENDS = "--source s --target t --edge-budget 1"
FILES = {
    "net.csv": "from,to,length\ns,a,1\na,t,1\n",
    "negative.csv": "from,to,length\ns,a,1\na,t,-1\n",
    "apart.csv": "from,to,length\ns,a,1\nb,t,1\n",
    "cut.gr": "p sp 3 3\na 1 2 5\na 2 3 5\n",
    "empty.json": "",
    "greedy.json": '{"wards": {}, "destroyed": [0, 1, 2, 3]}',
}
CASES = {
    "solve grid.json --source 0_00": ["grid.json", "source", "'0_00'", "did you mean", "'0_0'"],
    "solve grid.json --supply nowhere:2": ["supply", "'nowhere'"],
    "solve grid.json --target 0_0": ["same node"],
    f"solve negative.csv {ENDS}": ["negative.csv", "3", "length", "negative"],
    f"solve apart.csv {ENDS}": ["apart.csv", "no route", "'s'", "'t'"],
    "solve cut.json": ["cut.json", "line"],
    "solve cut.gr --source 1 --target 3 --edge-budget 1": ["cut.gr", "cut"],
    "solve empty.json": ["empty.json", "empty"],
    "solve mistyped.json": ["mistyped.json", "'edge_bugdet'", "did you mean 'edge_budget'"],
    "solve missing.json": ["missing.json", "no such file"],
    "solve .": ["folder"],
    "solve net.csv --source s --target t": ["--edge-budget"],
    "solve grid.json --time-limt 5": ["--time-limt", "did you mean '--time-limit'"],
    "solve grid.json --time 5": ["unknown option --time"],
    "solve grid.json --time-limit 0": ["--time-limit", "above 0"],
    "solve grid.json --time-limit nan": ["--time-limit", "'nan'"],
    "solve grid.json --edge-budget -1": ["--edge-budget", "negative"],
    "solve grid.json --g1 nan": ["--g1", "expected a number, not 'nan'"],
    "solve grid.json --g2 -inf": ["--g2", "negative"],
    "solve grid.json --threads 1.5": ["--threads", "whole number"],
    "solve grid.json --method bset": ["--method", "'bset'", "milp-da"],
    "solve grid.json --supply 0_3": ["--supply", "NODE:CAPACITY"],
    "solve grid.json --supply 0_3:1 --supply 0_3:2": ["two capacities"],
    "solve grid.json --directed --undirected": ["--undirected", "not allowed"],
    "solve grid.json -o nowhere/result.json": ["nowhere", "does not exist"],
    "solve grid.json -o ./grid.json": ["grid.json", "is an input"],
    "solve grid.json -o map.png --plot map.png": ["two outputs"],
    "solve grid.json --plot map.jpg": ["map.jpg", ".png"],
    "solve": ["FILE"],
    "slove grid.json": ["'slove'", "did you mean 'solve'"],
    "evaluate grid.json greedy.json": ["greedy.json", "over the edge budget"],
    "verify grid.json": ["grid.json", "not a result"],
    "verify cut.json": ["cut.json", "line"],
    "plot grid.json -o map.png": ["grid.json", "result"],
    "curve grid.json": ["--max-edge-budget"],
    "export grid.json -o out.docx": ["out.docx", "graphml"],
    "generate 3 -o out.json": ["ROWS and COLS"],
    "generate 3 3 --benchmark 1 -o out.json": ["--benchmark"],
    "generate --benchmark 37 -o out.json": ["1 to 36"],
    "sample grid.json": ["grid.json"],
}


@pytest.mark.parametrize("words", CASES)
def test_bad_input_exits_with_2_names_the_cause_and_changes_no_file(run, words):
    grid = Path("grid.json").read_text()
    altered = {"cut.json": grid[:500], "mistyped.json": grid.replace("edge_budget", "edge_bugdet")}
    for name, text in (FILES | altered).items():
        Path(name).write_text(text)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run(words)
    assert (status, out) == (2, "")
    assert [part for part in ("bdam: error: ", *CASES[words]) if part not in err] == [], err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
