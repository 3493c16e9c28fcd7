"""What the model writers share: rows with like terms added, numbers and names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from biqkit.model.errors import note
from biqkit.model.model import Model
from biqkit.model.numbers import decimal_of, on_decimal_grid
from biqkit.model.terms import ONE, Terms


@dataclass
class Row:
    """`linear + quadratic + constant <sense> 0`. The objective has no sense."""

    sense: str = ""
    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)


def added(terms: Terms) -> Terms:
    """Like terms added, in decimal where the data is decimal."""
    if not (grid := on_decimal_grid(terms.value)):
        return terms.merged()
    sums, denominator = terms.valued(grid[0]).merged(), grid[1].denominator
    values = np.array([total / denominator for total in sums.value.tolist()], float)
    if np.abs(sums.value).max(initial=0) >= 10**15 and len(sums) < np.count_nonzero(terms.value):
        note("like terms were added; a sum of more than 15 digits may be rounded")
    return sums.valued(values)


def rows_of(model: Model) -> tuple[Row, list[Row]]:
    """The objective and the constraints."""
    objective, constraints = [Row()], [Row(sense) for sense in model._senses]
    for rows, terms in ((objective, added(model._objective)), (constraints, added(model._rows))):
        columns = (part.tolist() for part in (terms.row, terms.first, terms.second, terms.value))
        for row, i, j, value in zip(*columns, strict=True):
            if i == ONE:
                rows[row].constant = value
            elif i == j:
                rows[row].linear[i] = value
            else:
                rows[row].quadratic[i, j] = value
    return objective[0], constraints


def spelled(value: float, signed: bool = False) -> str:
    """The shortest text that reads back as the same number."""
    text = str(int(decimal_of(value))) if float(value).is_integer() and abs(value) < 1e22 else repr(float(value))
    return "+" + text if signed and value >= 0 else text


def usable_names(names: Sequence[object], pattern: str, prefix: str, format_name: str) -> list[str]:
    """The names, with those that the format cannot hold replaced."""
    valid, texts = re.compile(pattern), ["" if name is None else str(name) for name in names]
    taken, seen, result, changes = set(texts), set[str](), [], []
    for position, (name, text) in enumerate(zip(names, texts, strict=True), 1):
        if text in seen or not valid.fullmatch(text):
            text = f"{prefix}{text if text.isascii() and text.isdigit() else position}"
            while text in taken:
                text += "_"
            changes += [(name, text)] * (name is not None and not isinstance(name, int))
            taken.add(text)
        seen.add(text)
        result.append(text)
    if changes:
        note(f"{format_name} cannot hold {len(changes)} of the names; {changes[0][0]!r} became {changes[0][1]!r}")
    return result
