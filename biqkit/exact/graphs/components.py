"""The connected components of a graph that is given by the ends of its edges."""

import numpy as np

from biqkit.model.numbers import Array


def component_roots(size: int, first: Array, second: Array) -> Array:
    """The least vertex of each one's component. A pass hooks trees together and flattens them."""
    roots = np.arange(size)
    while (is_apart := roots[first] != roots[second]).any():
        first, second = first[is_apart], second[is_apart]
        one, other = roots[first], roots[second]
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while (roots != (higher := roots[roots])).any():
            roots = higher
    return roots
