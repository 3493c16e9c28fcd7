"""QPLIB files (Furini and others, 2019). Every quadratic entry `i j v` adds `v x_i x_j / 2`."""

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from biqkit.formats.models.building import OBJECTIVE, ModelBuilder
from biqkit.formats.source import MOST_ENTRIES, MOST_VARIABLES, Source, quoted
from biqkit.formats.writing import rows_of, spelled, usable_names
from biqkit.model.model import Model
from biqkit.model.terms import ONE

Value = TypeVar("Value")


class _Reader:
    """Each line holds a known number of values, and the rest of it is a comment."""

    def __init__(self, source: Source) -> None:
        self.source, self.lines, self.line = source, source.lines(("!", "%", "#")), 1

    def words(self, count: int, wanted: str) -> list[str]:
        for self.line, text in self.lines:  # noqa: B020
            if len(words := text.split()) < count:
                raise self.source.error(f"expected {wanted}, found {quoted(text)}", self.line)
            return words[:count]
        raise self.source.cut_short(f"expected {wanted}")

    def count(self, wanted: str, most: int = MOST_ENTRIES) -> int:
        return self.source.integer(self.words(1, wanted)[0], self.line, wanted, 0, most)

    def entries(self, wanted: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        for _ in range(self.count(f"the number of {wanted}")):
            *words, value = self.words(len(sizes) + 1, f"one of the {wanted}")
            yield (
                [self.source.integer(w, self.line, "index", 1, s) - 1 for w, s in zip(words, sizes, strict=True)],
                value,
            )

    def vector(self, wanted: str, size: int, parse: Callable[[str, int], Value]) -> list[Value]:
        values = [parse(self.words(1, f"the default of the {wanted}")[0], self.line)] * size
        for (index,), value in self.entries(wanted, size):
            values[index] = parse(value, self.line)
        return values


def read(source: Source) -> Model:
    file, builder = _Reader(source), ModelBuilder(source, binary=True)
    file.words(1, "the problem's name")
    kind = file.words(1, "the problem type")[0].upper()
    if not re.fullmatch("[LDCQ][CBMIG][NBLDCQ]", kind):
        raise source.error(f"{quoted(kind)} is not a QPLIB problem type, such as QBL", file.line)
    kind_line, sense = file.line, file.words(1, "the sense")[0].lower()
    if sense not in ("minimize", "maximize", "minimise", "maximise"):
        raise source.error(f"expected 'minimize' or 'maximize', found {quoted(sense)}", file.line)
    builder.maximize, constrained = sense.startswith("max"), kind[2] not in "NB"
    size = file.count("the number of variables", MOST_VARIABLES)
    count = file.count("the number of constraints", MOST_VARIABLES) if constrained else 0
    _coefficients(file, builder, kind, size, count)
    infinity = source.limit(file.words(1, "the value of infinity")[0], file.line)

    def limit(token: str, line: int) -> float:
        value = source.limit(token, line)
        return value if abs(value) < infinity else math.copysign(math.inf, value)

    sides = [file.vector(f"{side}-hand sides", count, limit) for side in ("left", "right") if constrained]
    bounds = [file.vector(f"{side} bounds", size, limit) for side in ("lower", "upper") if kind[1] != "B"]
    types = file.vector("variable types", size, source.number) if kind[1] in "MG" else [float(kind[1] != "C")] * size
    for length in [size, count, size] if constrained else [size, size]:
        file.vector("starting values", length, lambda token, line: token)
    names = {index: name for (index,), name in file.entries("variable names", size)}
    row_names = {index: name for (index,), name in file.entries("constraint names", count)} if constrained else {}
    for index in range(size):
        domain = builder.variable(names.get(index, index + 1), kind_line)
        if domain.index != index:
            raise source.error(f"two variables are named {names[index]!r}", file.line)
        if bounds and types[index] != 2:
            domain.integer, domain.lower, domain.upper = types[index] != 0, bounds[0][index], bounds[1][index]
    for index in range(count):
        builder.limit(builder.row(row_names.get(index)), ">=", sides[0][index])
        builder.limit(index, "<=", sides[1][index])
    return builder.finish()


def _coefficients(file: _Reader, builder: ModelBuilder, kind: str, size: int, count: int) -> None:
    number = file.source.number
    for (i, j), value in file.entries("quadratic terms", size, size) if kind[0] != "L" else ():
        builder.add(OBJECTIVE, i, j, number(value, file.line) / 2)
    for i, cost in enumerate(file.vector("linear coefficients", size, number)):
        builder.add(OBJECTIVE, i, ONE, cost)
    builder.add(OBJECTIVE, ONE, ONE, number(file.words(1, "the objective's constant")[0], file.line))
    for (row, i, j), value in file.entries("quadratic constraint terms", count, size, size) if kind[2] in "DCQ" else ():
        builder.add(row, i, j, number(value, file.line) / 2)
    for (row, i), value in file.entries("linear constraint terms", count, size) if kind[2] not in "NB" else ():
        builder.add(row, i, ONE, number(value, file.line))


def write(model: Model) -> str:
    objective, rows = rows_of(model)
    numbered = list(enumerate(rows, 1))

    def section(title: str, entries: list[str], default: str | None = None) -> list[str]:
        return [f"{default} # default of the {title}"] * bool(default) + [f"{len(entries)} # {title}", *entries]

    def names(title: str, labels: list[object], prefix: str) -> list[str]:
        if labels in ([None] * len(labels), list(range(1, len(labels) + 1))):
            return section(title, [])
        return section(title, [f"{k} {n}" for k, n in enumerate(usable_names(labels, r"\S+", prefix, "QPLIB"), 1)])

    products = [f"{k} {j + 1} {i + 1} {spelled(2 * v)}" for k, row in numbered for (i, j), v in row.quadratic.items()]
    kind = ("Q" if objective.quadratic else "L") + "B" + ("Q" if products else "L" if rows else "N")
    lines = ["model", kind, "maximize" if model._maximize else "minimize", f"{len(model.variables)} # variables"]
    lines += [f"{len(rows)} # constraints"] * bool(rows)
    if objective.quadratic:
        lines += section(
            "quadratic terms", [f"{j + 1} {i + 1} {spelled(2 * v)}" for (i, j), v in objective.quadratic.items()]
        )
    lines += section("linear coefficients", [f"{i + 1} {spelled(v)}" for i, v in objective.linear.items()], "0")
    lines.append(f"{spelled(objective.constant)} # objective constant")
    lines += section("quadratic constraint terms", products) * bool(products)
    linear = [f"{k} {i + 1} {spelled(value)}" for k, row in numbered for i, value in row.linear.items()]
    lines += [*section("linear constraint terms", linear) * bool(rows), "1e+200 # infinity"]
    for title, default, absent in (("left-hand sides", "-1e+200", "<="), ("right-hand sides", "1e+200", ">=")):
        sides = [f"{k} {spelled(-row.constant)}" for k, row in numbered if row.sense != absent]
        lines += section(title, sides, default) * bool(rows)
    lines += section("starting values", [], "0") * (3 if rows else 2)
    lines += names("variable names", list(model.variables), "x") + names("constraint names", [*model._row_names], "c")
    return "\n".join([*lines, ""])
