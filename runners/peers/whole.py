"""The anchor in whole numbers, which are all that CP-SAT takes."""

import math

from runners.peers.problem import Constraint, PlainModel

FINEST = 24  # bits after the point. H counts 64 or more in a model, so a route of 100 arcs gains under 3e-7 of it.
BUDGET_SCALE = 2.0**32


def in_whole_numbers(problem: PlainModel) -> tuple[PlainModel, float]:
    """A problem whose optimum is at least `scale` times this one's, and that scale.

    Potentials count in the coarsest power of two in which all lengths are whole, or else in the finest. Lengths and
    delays are rounded up, and costs down. Distances over whole lengths are whole, so no plan loses anything.
    """

    def holds_potentials(row: Constraint) -> bool:
        return not all(problem.binary[column] for column in row.terms)

    def on_binaries(terms: dict[int, float]) -> list[float]:
        return [factor for column, factor in terms.items() if problem.binary[column]]

    def scaled(terms: dict[int, float], by: float, up: bool = False) -> dict[int, float]:
        rounded = math.ceil if up else math.floor
        return {column: rounded(factor * by if problem.binary[column] else factor) for column, factor in terms.items()}

    lengths = {x for row in filter(holds_potentials, problem.rows) for x in (row.limit, *on_binaries(row.terms))}
    lengths |= {*on_binaries(problem.objective)}
    scales = [2.0**bits for bits in range(-FINEST, FINEST + 1)]
    scale = next((each for each in scales if all((length * each).is_integer() for length in lengths)), scales[-1])
    rows = [
        Constraint(scaled(row.terms, by := scale if holds_potentials(row) else BUDGET_SCALE), math.ceil(row.limit * by))
        for row in problem.rows
    ]
    upper: list[float] = [
        1 if binary else math.ceil(most * scale) for most, binary in zip(problem.upper, problem.binary, strict=True)
    ]
    return PlainModel(upper, problem.binary, scaled(problem.objective, scale, up=True), rows), scale
