"""What an engine proposes, and what a child inherits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from biqkit.bounds.cuts.cuts import Cuts, blank_cuts, renamed
from biqkit.model.numbers import Array


class Products(NamedTuple):
    """Multipliers of rows, in the order of the rows. A linear row is multiplied by `(1 + x_0 literal) / 2`.

    Literal 0 leaves the row as it is, and is the only one that a quadratic row takes.
    """

    rows: Array
    literals: Array
    weights: Array


def no_products() -> Products:
    return Products(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Of `X_ii = 1`, of the cuts and of the rows. The cuts' weights are in units of `scale`, to fit float32.

    The objective's constant is no part of the matrix, so it is not in `diagonal` either.
    """

    diagonal: Array
    cuts: Cuts
    products: Products
    scale: float

    @classmethod
    def zero(cls, size: int) -> "Multipliers":
        return cls(np.zeros(size), blank_cuts(), no_products(), 1.0)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A factor V of `X = V V'` and its multipliers.

    `stalls` counts the nodes in a row that failed to converge, and `alpha` is where the published method stopped.
    """

    factor: Array
    multipliers: Multipliers
    stalls: int = 0
    alpha: float = 0.0

    @property
    def bytes(self) -> int:
        parts = (self.factor, self.multipliers.diagonal, *self.multipliers.cuts, *self.multipliers.products)
        return sum(part.nbytes + 128 for part in parts)

    def merged(self, where: Array, sign: Array, size: int) -> "WarmStart":
        """The start for the subspace `x = sign u[where]`."""
        old = self.multipliers
        image = (2 * where[:, None] + ((sign < 0)[:, None] ^ np.array([False, True]))).ravel().astype(np.int64)
        leads = np.r_[True, where[1:] > np.maximum.accumulate(where)[:-1]]
        factor = self.factor[leads].astype(np.float32)
        np.add.at(factor, where[~leads], self.factor[~leads] * sign[~leads, None])
        products = old.products
        if len(products.rows):
            keys, position = np.unique(products.rows << 20 | image[products.literals], return_inverse=True)
            weights = np.bincount(position, products.weights)
            kept = (keys & 0xFFFFF != 1) & (weights != 0)
            products = Products(keys[kept] >> 20, keys[kept] & 0xFFFFF, weights[kept])
        diagonal = np.bincount(where, old.diagonal, size)
        multipliers = Multipliers(diagonal, renamed(old.cuts, image), products, old.scale)
        return WarmStart(factor, multipliers, self.stalls, self.alpha)
