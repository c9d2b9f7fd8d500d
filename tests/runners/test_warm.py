"""Warming must leave no kernel for a timed solve to compile."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
import bdam
from numba.core.dispatcher import Dispatcher
from bdam.model.grids import benchmark
from bdam.methods.warm import warm

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("bdam.")]
    kernels = [each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)]
    return {(kernel.__name__, str(signature)) for kernel in kernels for signature in kernel.signatures}

warm("anchor", "auto")
before = loaded()
bdam.solve(benchmark(20), "anchor")
print(sorted({name for name, _ in loaded() - before}))
"""


def test_a_wide_search_loads_no_further_kernel():
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
