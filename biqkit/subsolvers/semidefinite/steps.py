"""The steps taken at one node, as a proof lists them (see docs/proof-format.md)."""

from typing import Any

import numpy as np

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.model.numbers import Array


class Record:
    """The steps at one node. Multipliers are large, so they are kept only if `wanted`."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self.steps: list[dict[str, Any]] = []

    def imply(self, forced: Array) -> None:
        self.steps.append({"step": "imply", "rows": forced[:, 0], "merges": forced[:, 1:]})

    def refute(self, row: int) -> None:
        self.steps.append({"step": "refute", "row": row})

    def point(self) -> None:
        self.steps.append({"step": "point"})

    def enumerate(self) -> None:
        self.steps.append({"step": "enumerate"})

    def ceiling(self) -> None:
        self.steps.append({"step": "ceiling"})

    def branch(self, i: int, j: int, sign: int) -> None:
        self.steps.append({"step": "branch", "merge": [i, j, sign]})

    def bound(self, certificate: Certificate) -> None:
        if self._wanted:
            self.steps.append({"step": "bound", **_multipliers(certificate)})

    def capped(self, certificate: Certificate) -> list[dict[str, Any]]:
        """The steps so far, as they would end if the target were above this certificate's bound."""
        bound = {"step": "bound", "value": float(certificate.bound), **_multipliers(certificate)}
        return [*self.steps, bound]

    def fix(self, certificate: Certificate, shift: float, merges: Array) -> None:
        if self._wanted:
            self.steps.append(
                {"step": "fix", "shift": shift, "merges": merges, **_multipliers(certificate)}
            )


def _multipliers(certificate: Certificate) -> dict[str, Any]:
    multipliers = certificate.multipliers
    cuts = multipliers.cuts
    products = multipliers.products
    active, used = cuts.weights > 0, products.weights != 0
    members = (np.arange(cuts.literals.shape[1]) < cuts.sizes[:, None]) & active[:, None]
    return {
        "diagonal": multipliers.diagonal,
        "scale": multipliers.scale,
        "cut_sizes": cuts.sizes[active],
        "cut_literals": cuts.literals[members],
        "cut_weights": cuts.weights[active],
        "rows": products.rows[used].astype(np.int32),
        "row_literals": products.literals[used].astype(np.int32),
        "row_weights": products.weights[used],
        "null_space": certificate.uses_null_space,
    }
