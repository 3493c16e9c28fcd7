"""Merges that the dual slack proves: the opposite relation would cost more than the gap."""

import numpy as np

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.cholesky import inverted
from biqkit.model.numbers import Array

_ALIGNED, _SHARE = 0.95, 0.15


def is_promising(factor: Array) -> bool:
    """Only rows that are nearly parallel can be merged."""
    X = np.abs(factor @ factor.T)
    return bool(np.count_nonzero(np.tril(X, -1).max(1) > _ALIGNED) >= _SHARE * len(X))


def proved_merges(certificate: Certificate, shift: float, target: float) -> tuple[Array, float]:
    """Lines (i, j, sign) such that `x_j = sign x_i` wherever `target` is reached, and the shift that shows it.

    `shift` makes the certificate's matrix just positive definite. A little more costs some bound and gains much slack.
    """
    size, none = len(certificate.matrix), np.zeros((0, 3), np.int64)
    shift += 0.5 * max(certificate.bound - target, 1e-7 * abs(target)) / size
    if (factor := certificate.factor(shift)) is None:
        return none, shift
    root = inverted(factor)
    inverse = root.T @ root
    diagonal = inverse.diagonal()
    lengths = np.where(np.tri(size, k=-1, dtype=bool), diagonal[:, None] + diagonal - 2 * np.abs(inverse), np.inf)
    partner, each = lengths.argmin(1), np.arange(size)
    found = 1 + np.flatnonzero(lengths[each, partner][1:] * (certificate.bound_at(shift) - target) < 4)
    if not len(found):
        return none, shift
    merges = np.stack([partner[found], found, np.where(inverse[found, partner[found]] > 0, 1, -1)], 1)
    return merges[certificate.excludes(factor, root, shift, merges, target)], shift
