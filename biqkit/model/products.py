"""Product constraints written out, for solvers that do not add them on their own."""

import numpy as np

from biqkit.model.model import Model, assemble
from biqkit.model.terms import Terms


def with_products(model: Model) -> Model:
    """The model with each linear equality also multiplied by each variable."""
    rows, variables = model._rows, np.arange(len(model.variables))
    result = assemble(model.variables, model._objective, model._maximize, rows, model._senses, model._row_names)
    for number, sense in enumerate(model._senses):
        row = rows[rows.row == number]
        if sense == "=" and np.array_equal(row.first, row.second):
            factor = np.repeat(variables, len(row))
            products = Terms.of(np.tile(row.first, len(variables)), factor, np.tile(row.value, len(variables)), factor)
            result._extend(products, ["="] * len(variables))
    return result
