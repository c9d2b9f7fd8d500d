"""Other free solvers on the paper's MILP, for the benchmark alone. bdam does not depend on them."""

from importlib.util import find_spec

PACKAGES = {"scip": "pyscipopt", "cp-sat": "ortools"}
ENGINES = {"scip": ("runners.peers.engines", "ScipEngine"), "cp-sat": ("runners.peers.engines", "CpSatEngine")}


def installed() -> list[str]:
    return [name for name, package in PACKAGES.items() if find_spec(package)]
