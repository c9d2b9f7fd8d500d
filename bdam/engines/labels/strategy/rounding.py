"""Choosing the unit that lengths are rounded up to, where they have too many different sums. Any unit is sound."""

import numpy as np

from bdam.compiled import Floats
from bdam.engines.labels.core.acyclic import Acyclic


def rounding_unit(graph: Acyclic, threshold: float, labels: float, window: tuple[Floats, Floats] | None) -> float:
    """The unit that adds least to the lengths, among those that leave about this many labels at most.

    Where lengths are few, a unit that nearly divides them all is far better than a finer one that does not.
    """
    (before, after), (most_before, most_after) = (graph.distances(graph.length[:, both, both]) for both in (0, 1))
    low, high = np.maximum(before, threshold - most_after), np.minimum(most_before, threshold - after)
    if window:
        low, high = np.maximum(low, window[0]), np.minimum(high, window[1])
    spans = (high - low)[high > low]
    finest = max(spans.sum() / labels, spans.max(initial=0) / 20_000, threshold * 1e-9)
    lengths, counts = np.unique(np.minimum(graph.length, threshold), return_counts=True)
    common = lengths[np.argsort(-counts)[:3]]
    parts = [np.ceil(np.linspace(length / finest / 3, length / finest, 200)) for length in common]
    units = np.concatenate(
        [[finest], *(length / np.maximum(some, 1) for length, some in zip(common, parts, strict=True))]
    )
    units = units[units >= finest] * (1 + 1e-12)
    return float(units[np.argmin([counts @ (np.ceil(lengths / unit) * unit) for unit in units])])
