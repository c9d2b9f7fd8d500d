"""How reading and scoring grow from 10,000 nodes to 100,000: `python -m tests.formats.scaling [FORMAT ...]`."""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import bdam
from bdam.exporting import export
from bdam.formats import InputWarning
from bdam.model.roads import roads

FORMATS = ("gr", "csv", "json", "graphml", "geojson")


def write(instance, path):
    if path.suffix != ".gr":
        export(instance, path)
        return
    arcs = [f"a {u} {v} {edge.length:g}\n" for edge in instance.edges for u, v in (edge[:2], edge[1::-1])]
    ends = f"n {instance.source} s\nn {instance.target} t\n"
    path.write_text(f"p sp {len(instance.nodes)} {len(arcs)}\n{ends}" + "".join(arcs))


def peak_megabytes():
    """Linux's own count starts afresh in a new program, where getrusage's carries over from the parent."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(small, path):
    """CPU seconds to read and to score, and the memory that they add, once a small file has loaded the code."""
    bdam.evaluate(bdam.read(small, edge_budget=3), bdam.Plan(destroyed=[0, 1, 2]))
    before, start = peak_megabytes(), time.process_time()
    instance = bdam.read(path, edge_budget=3)
    read = time.process_time()
    bdam.evaluate(instance, bdam.Plan(destroyed=[0, 1, 2]))
    print(read - start, time.process_time() - read, peak_megabytes() - before)


def main(formats):
    warnings.simplefilter("ignore", InputWarning)
    networks = [roads(nodes) for nodes in (1, 10_000, 100_000)]
    print("| Format | Read, s | Score, s | Memory, MB | Time grows | Memory grows |\n|" + " --- |" * 6)
    with tempfile.TemporaryDirectory() as folder:
        for name in formats:
            paths = [Path(folder, f"{k}.{name}") for k in range(3)]
            for network, path in zip(networks, paths, strict=True):
                write(network, path)
            command = [sys.executable, "-m", "tests.formats.scaling", "--measure", paths[0]]
            low, high = (list(map(float, subprocess.check_output([*command, path]).split())) for path in paths[1:])
            steps = [f"{low[k]:.{digits}f} → {high[k]:.{digits}f}" for k, digits in enumerate((2, 2, 0))]
            growth = [f"{sum(high[:2]) / sum(low[:2]):.1f}×", f"{high[2] / low[2]:.1f}×"]
            print("| " + " | ".join([name, *steps, *growth]) + " |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main(sys.argv[1:] or FORMATS)
