"""Where each node is drawn: at its coordinates, among its neighbours, or by its distances to all others."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bdam.formats.geometry import DEGREES, EARTH_RADIUS, coordinate_system, ground, metres_per_unit
from bdam.model.instance import Instance

Points = NDArray[np.float64]

PIVOTS = 50  # the nodes whose distances to all others shape a layout
MOST_TO_RELAX = 800  # relaxing takes time and memory in the square of the node count
RELAXATIONS = 80
GOLDEN_ANGLE = 2.39996
METRES_A_DEGREE = 1000 * EARTH_RADIUS * np.pi / 180
MOST_DEGREES = 15  # from south to north: a wider map has no one scale
IN_STEP = 1.25  # lengths follow the map if the middle half of their ratios to it lie within this factor


class Unit(NamedTuple):
    """What a distance of 1 between drawn points stands for: this many metres, or else this much length."""

    size: float
    metres: bool


class Layout(NamedTuple):
    """A row of `points` for each node, and of `ends` for each edge. `guessed` nodes have no coordinates.

    `courses` holds the edges that are not straight. On Earth, a point is a longitude times `squeeze`, and a latitude.
    """

    points: Points
    ends: NDArray[np.intp]
    guessed: int
    courses: dict[int, Points]
    unit: Unit | None = None
    squeeze: float | None = None


def layout(instance: Instance) -> Layout:
    ends = np.array([(instance.index[edge.u], instance.index[edge.v]) for edge in instance.edges])
    where = ground(instance)
    local = where.crs not in (None, DEGREES) and coordinate_system(str(where.crs)).is_engineering
    where = where if local else where.in_degrees()
    points = np.array([where.places.get(node.id, (None, None)) for node in instance.nodes], float)
    known = ~np.isnan(points).any(axis=1)
    if 2 * known.sum() < len(points) or not np.ptp(points[known], axis=0).any():
        return Layout(_by_distances(instance, ends), ends, len(points), {})
    courses = {edge: np.array(line) for edge, line in enumerate(where.courses) if line and len(line) > 2}
    ratio, squeeze = _length_ratio(instance, points, ends), None
    # Small coordinates of no stated system are not degrees if the lengths are measured in them.
    if where.crs == DEGREES and (instance.crs or not (ratio and 1 / IN_STEP < ratio < IN_STEP)):
        squeeze = _flatten(points, known, list(courses.values()))
        unit = Unit(METRES_A_DEGREE, True) if np.ptp(points[known, 1]) <= MOST_DEGREES else None
    elif local:
        unit = Unit(metres_per_unit(str(where.crs)) or 1.0, True)
    else:
        unit = Unit(ratio, False) if ratio and not instance.family else None
    if not known.all():
        points[~known] = _among_neighbours(points, known, ends)
    return Layout(points, ends, int((~known).sum()), courses, unit, squeeze)


def _flatten(points: Points, known: NDArray[np.bool_], courses: list[Points]) -> float:
    """Shrink longitudes in place, so that shapes are as on Earth. Returns the factor."""
    x, y = points[known].T
    across_date_line = np.ptp(x) > 180 and np.ptp(x % 360) < 90
    squeeze = max(0.2, float(np.cos(np.radians(y.mean()))))
    for line in (points, *courses):
        line[:, 0] = squeeze * (line[:, 0] % 360 if across_date_line else line[:, 0])
    return squeeze


def _length_ratio(instance: Instance, points: Points, ends: NDArray[np.intp]) -> float | None:
    """The usual length of an edge whose ends are 1 apart, if there is one."""
    spans = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    ratios = np.array([edge.length for edge in instance.edges])[spans > 0] / spans[spans > 0]
    low, usual, high = np.percentile(ratios, [25, 50, 75]) if len(ratios) else (0, 0, 0)
    return float(usual) if 0 < high <= IN_STEP * low else None


def _among_neighbours(points: Points, known: NDArray[np.bool_], ends: NDArray[np.intp]) -> Points:
    """Each unknown node at the mean of its neighbours, then a little aside, so that a leaf does not hide."""
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    rows, unknown = laplacian(_links(len(points), ends, np.ones(len(ends)))).tocsr()[~known], int((~known).sum())
    centre = points[known].mean(axis=0)
    system = rows[:, ~known] + 1e-6 * sparse.identity(unknown)  # the faint pull holds a part with no known node
    placed = spsolve(system.tocsc(), -rows[:, known] @ (points[known] - centre)).reshape(unknown, 2)
    return centre + placed + _scatter(unknown) * 0.2 * np.ptp(points[known], axis=0).max() / np.sqrt(len(points))


def _by_distances(instance: Instance, ends: NDArray[np.intp]) -> Points:
    """Brandes and Pich's pivot scaling, turned so that any source is left of the target.

    A large network is scaled by its lengths, which brings roads close to their map. A small one is scaled by hops
    and then relaxed, which keeps its nodes apart.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    count = len(instance.nodes)
    lengths = np.array([edge.length for edge in instance.edges])
    small = count <= MOST_TO_RELAX
    usual = np.median(lengths[lengths > 0]) if lengths.any() else 1
    links = _links(count, ends, np.ones(len(ends)) if small else np.clip(lengths / usual, 0.2, 20))
    if instance.demands:
        parts = connected_components(links)[1]
        source = int((parts == np.bincount(parts).argmax()).argmax())
    else:
        source = instance.index[instance.sources[0]]
    rows = [dijkstra(links, indices=source)]
    nearest, connected = rows[0], np.isfinite(rows[0])
    for _ in range(min(PIVOTS, int(connected.sum())) - 1):
        rows.append(dijkstra(links, indices=int(np.where(connected, nearest, -1).argmax())))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows).T[connected] ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points = np.zeros((count, 2))
    points[connected] = axes[:, :2] * np.sqrt(weights[:2])
    points *= rows[0][connected].max() / np.ptp(points[connected], axis=0).max()
    if small:
        hops = dijkstra(links[connected][:, connected])
        points[connected] = _relaxed(points[connected] + 0.1 * _scatter(len(hops)), hops)
    if not instance.demands:
        across = points[instance.index[instance.targets[0]]] - points[source]
        turned = (points @ [1, 1j]) * np.exp(-1j * np.angle(across @ [1, 1j]))
        points = np.column_stack([turned.real, turned.imag])
    low, high = points[connected].min(axis=0), points[connected].max(axis=0)
    points[~connected] = _along_an_arch(low, high, count - int(connected.sum()))
    return points


def _relaxed(points: Points, distances: Points) -> Points:
    """Stress majorisation: each step brings the drawn distances closer to the given ones, the short ones most."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    for _ in range(RELAXATIONS):
        pull = weights * distances / (np.hypot(*(axis[:, None] - axis for axis in points.T)) + 1e-12)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _along_an_arch(low: Points, high: Points, count: int) -> Points:
    """Places below the box, for nodes that have no link to the main part of the network."""
    along = np.linspace(0, 1, count + 2)[1:-1]
    width = high[0] - low[0]
    return np.column_stack([low[0] + width * along, low[1] - width * (0.06 + 0.3 * along * (1 - along))])


def _links(count: int, ends: NDArray[np.intp], lengths: Points) -> Any:
    """A symmetric matrix, with the shortest of any parallel edges."""
    order = np.argsort(lengths)
    order = order[ends[order, 0] != ends[order, 1]]
    pairs, first = np.unique(np.sort(ends[order], axis=1), axis=0, return_index=True)
    upper = sparse.csr_matrix((lengths[order][first], (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return upper + upper.T


def _scatter(count: int) -> Points:
    """Unit steps in directions that never repeat."""
    angles = GOLDEN_ANGLE * np.arange(1, count + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])
