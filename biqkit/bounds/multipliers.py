"""What an engine proposes, and what a child inherits."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from biqkit.bounds.cuts.cuts import Cuts, blank_cuts, renamed
from biqkit.model.numbers import Array

_LITERAL_BITS = 20  # a row and a literal fit into one key
_LITERAL_MASK = 2**_LITERAL_BITS - 1
_ARRAY_OVERHEAD = 128  # bytes


class Products(NamedTuple):
    """The multipliers of rows and of their products, sorted by row.

    Entry k multiplies the row `rows[k]` by `(1 + x_0 literal) / 2`, which is a 0-1 variable or its
    complement. The literal 0 leaves the row as it is, and is the only one that a quadratic row
    takes.
    """

    rows: Array
    literals: Array
    weights: Array


def no_products() -> Products:
    return Products(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The multipliers of `X_ii = 1`, of the cuts and of the rows.

    The cuts' weights are in units of `scale`, so that they fit float32. The objective's constant is
    no part of the matrix, so it is not in `diagonal` either.
    """

    diagonal: Array
    cuts: Cuts
    products: Products
    scale: float

    @classmethod
    def zero(cls, size: int) -> "Multipliers":
        return cls(np.zeros(size), blank_cuts(), no_products(), 1.0)


@dataclass(frozen=True, eq=False)
class Splitting:
    """Where ADMM stopped: its two matrices, its penalty, and the multipliers of the other rows.

    The dual is in units of the penalty, so that it fits float32. Each line of the matrices has a
    label: a literal, or `-1 - row` for a row's slack.
    """

    labels: Array
    primal: Array
    dual: Array
    penalty: float
    rows: Products

    def renamed(self, image: Array) -> "Splitting":
        labels = np.where(self.labels < 0, self.labels, image[np.maximum(self.labels, 0)])
        return replace(self, labels=labels)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A factor V of `X = V V'` and its multipliers.

    `stalls` counts the nodes in a row that failed to converge. `alpha` is the regularisation at
    which the published method stopped. Only a start from ADMM has a `splitting`. `estimate` and
    `effort` are the low-rank engine's last ones, from which a child sees what the branching gained.
    """

    factor: Array
    multipliers: Multipliers
    stalls: int = 0
    alpha: float = 0.0
    splitting: Splitting | None = None
    estimate: float = math.inf
    effort: float = 1.0
    is_convex: bool = False  # it comes from the engine for convex objectives

    @property
    def bytes(self) -> int:
        parts = (
            self.factor,
            self.multipliers.diagonal,
            *self.multipliers.cuts,
            *self.multipliers.products,
            *((self.splitting.primal, self.splitting.dual) if self.splitting else ()),
        )
        return sum(part.nbytes + _ARRAY_OVERHEAD for part in parts)

    def merged(self, where: Array, sign: Array, size: int) -> "WarmStart":
        """The start for the subspace `x = sign u[where]`. Within a class, all adds up."""
        old = self.multipliers
        is_negated = (sign < 0)[:, None] ^ np.array([False, True])
        image = (2 * where[:, None] + is_negated).ravel().astype(np.int64)  # of each old literal
        leads = np.r_[True, where[1:] > np.maximum.accumulate(where)[:-1]]
        factor = self.factor[leads].astype(np.float32)
        np.add.at(factor, where[~leads], self.factor[~leads] * sign[~leads, None])
        diagonal = np.bincount(where, old.diagonal, size)
        products = _renamed_products(old.products, image)
        multipliers = Multipliers(diagonal, renamed(old.cuts, image), products, old.scale)
        splitting = self.splitting and self.splitting.renamed(image)
        return replace(self, factor=factor, multipliers=multipliers, splitting=splitting)


def _renamed_products(products: Products, image: Array) -> Products:
    """With each literal replaced by its image. A product with the literal -x_0 is zero."""
    if not len(products.rows):
        return products
    keys = products.rows << _LITERAL_BITS | image[products.literals]
    keys, position = np.unique(keys, return_inverse=True)
    weights = np.bincount(position, products.weights)
    kept = (keys & _LITERAL_MASK != 1) & (weights != 0)
    return Products(keys[kept] >> _LITERAL_BITS, keys[kept] & _LITERAL_MASK, weights[kept])
