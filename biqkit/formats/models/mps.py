"""MPS files, free and fixed, with the quadratic sections of CPLEX and Gurobi."""

import math

from biqkit.formats.models.building import OBJECTIVE, Domain, ModelBuilder
from biqkit.formats.source import Source, quoted
from biqkit.formats.writing import rows_of, spelled, usable_names
from biqkit.model.errors import InputError
from biqkit.model.model import Model
from biqkit.model.numbers import decimal_of
from biqkit.model.terms import ONE

_SENSES = {"L": "<=", "G": ">=", "E": "=", "N": ""}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_HEADS_WITH_VALUE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION")
_HEADS = ("ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA")
_UNSUPPORTED = ("SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "CSECTION", "USERCUTS", "SCENARIOS")
_NAME = r"(?!(?i:obj|rhs|bnd)$)[^\s$*'\"]\S{0,200}"


def read(source: Source) -> Model:
    try:
        return _Parser(source, fixed=False).model()
    except InputError as error:
        # Only the fixed layout allows spaces in names. If that fails too, the first error is the useful one.
        try:
            return _Parser(source, fixed=True).model()
        except InputError:
            raise error from None


class _Parser:
    def __init__(self, source: Source, fixed: bool) -> None:
        self.source, self.fixed, self.builder, self.line = source, fixed, ModelBuilder(source), 0
        self.rows: dict[str, int] = {}
        self.senses: dict[int, str] = {}
        self.vectors: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.vector_names: dict[str, str] = {}
        self.bounded, self.pairs = set[int](), set[tuple[int, int]]()
        self.section, self.objective_name, self.quadratic_row, self.integer = "", "", OBJECTIVE, False

    def model(self) -> Model:
        for self.line, text in enumerate(self.source.text.split("\n"), 1):  # noqa: B020
            if not (words := text.split()) or words[0][0] == "*":
                continue
            if self._is_head(text, words):
                self._head(words[0].upper(), text.strip()[len(words[0]) :].strip())
            else:
                self._data(self._fixed_fields(text) if self.fixed else words)
            if self.section == "ENDATA":
                return self._finish()
        raise self.source.cut_short("there is no ENDATA")

    def _error(self, cause: str) -> InputError:
        return self.source.error(cause, self.line)

    def _fixed_fields(self, text: str) -> list[str]:
        fields = [field for start, end in _FIXED_FIELDS if (field := text[start:end].strip())]
        if "".join("".join(fields).split()) != "".join(text.split()):
            raise self._error("text stands between the fixed columns")
        return fields

    def _is_head(self, text: str, words: list[str]) -> bool:
        head = words[0].upper()
        if head in _HEADS_WITH_VALUE:
            return not text[0].isspace() or not self.section
        return head in _HEADS + _UNSUPPORTED and len(words) == 1

    def _head(self, head: str, value: str) -> None:
        self.section, self.quadratic_row, self.pairs = head, OBJECTIVE, set()
        if head in ("QCMATRIX", "QSECTION"):
            self.quadratic_row = self._row(value)
        elif head.startswith("OBJ") and value:
            self._data([value])

    def _data(self, words: list[str]) -> None:
        if self.section.startswith("OBJSENS") and words[0].upper()[:3] in ("MAX", "MIN"):
            self.builder.maximize = words[0].upper().startswith("MAX")
        elif self.section == "OBJNAME":
            self.objective_name = words[0]
        elif self.section in ("ROWS", "LAZYCONS"):
            self._declare(words)
        elif self.section == "COLUMNS":
            self._column(words)
        elif self.section in self.vectors:
            self._one_vector(words[0] if len(words) % 2 else "")
            self.vectors[self.section].update(self._values(words[len(words) % 2 :]))
        elif self.section == "BOUNDS":
            self._bound(words[0].upper(), words[1:])
        elif self.section.startswith("Q"):
            self._product(words)
        elif self.section in _UNSUPPORTED:
            raise self._error(f"the {self.section} section is not supported")
        elif self.section or self.line > 3:
            raise self._error(f"expected a section such as ROWS, found {quoted(' '.join(words))}")

    def _declare(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in _SENSES or words[1] in self.rows:
            raise self._error(f"expected N, L, G or E and a new row's name, found {quoted(' '.join(words))}")
        sense, name = _SENSES[words[0].upper()], words[1]
        if not sense and self.objective_name in ("", name):
            self.objective_name, self.rows[name] = name, OBJECTIVE
        else:
            self.rows[name] = self.builder.row(name)
            self.senses[self.rows[name]] = sense

    def _row(self, name: str) -> int:
        if name not in self.rows:
            raise self._error(f"row {quoted(name)} is not declared under ROWS")
        return self.rows[name]

    def _domain(self, name: str) -> Domain:
        if name not in self.builder.domains and self.section != "BOUNDS":
            raise self._error(f"column {quoted(name)} is not declared under COLUMNS")
        return self.builder.variable(name, self.line)

    def _values(self, words: list[str]) -> list[tuple[int, float]]:
        if len(words) not in (2, 4):
            raise self._error("expected one or two pairs of a row and a value")
        return [(self._row(words[k]), self.source.number(words[k + 1], self.line)) for k in range(0, len(words), 2)]

    def _one_vector(self, name: str) -> None:
        if self.vector_names.setdefault(self.section, name) != name:
            raise self._error(f"a second {self.section} vector, {quoted(name)}; keep only the one that you mean")

    def _column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].upper().strip("'\"") == "MARKER" and words[1] not in self.rows:
            self.integer = "INTORG" in words[2].upper()
            return
        domain = self.builder.variable(words[0], self.line)
        if self.integer:
            domain.integer, domain.upper = True, 1.0
        for row, value in self._values(words[1:]):
            self.builder.add(row, domain.index, ONE, value)

    def _bound(self, kind: str, words: list[str]) -> None:
        valued = kind in ("UP", "LO", "FX", "UI", "LI")
        if not valued and kind not in ("BV", "FR", "MI", "PL"):
            raise self._error(f"the bound type {quoted(kind)} is not supported")
        if not 1 + valued <= len(words) <= 3:
            raise self._error("expected a bound's type, set, column and value")
        value = self.source.limit(words.pop(), self.line) if valued or len(words) == 3 else math.nan
        self._one_vector(words[0] if len(words) == 2 else "")
        domain = self._domain(words[-1])
        if domain.index not in self.bounded:
            domain.upper = math.inf  # the default of 1 between markers holds only for a column without bounds
            self.bounded.add(domain.index)
        lower = {"LO": value, "LI": value, "FX": value, "BV": 0.0, "FR": -math.inf, "MI": -math.inf}
        upper = {"UP": value, "UI": value, "FX": value, "BV": 1.0, "FR": math.inf, "PL": math.inf}
        domain.lower, domain.upper = lower.get(kind, domain.lower), upper.get(kind, domain.upper)
        domain.integer |= kind in ("BV", "UI", "LI")

    def _product(self, words: list[str]) -> None:
        """QUADOBJ holds one triangle and QMATRIX all of the Q in x'Qx / 2. QCMATRIX holds all of the Q in x'Qx."""
        if len(words) != 3:
            raise self._error("expected two columns and a value")
        i, j, value = (
            self._domain(words[0]).index,
            self._domain(words[1]).index,
            self.source.number(words[2], self.line),
        )
        triangle = self.section in ("QUADOBJ", "QSECTION")
        if triangle and i != j and (j, i) in self.pairs:
            raise self._error(
                f"{self.section} holds one triangle, but this pair stands in both; a full matrix is QMATRIX"
            )
        self.pairs.add((i, j))
        whole = self.section == "QCMATRIX" or (triangle and i != j)
        self.builder.add(self.quadratic_row, i, j, value if whole else value / 2)

    def _finish(self) -> Model:
        if self.objective_name and self.objective_name not in self.rows:
            raise self._error(f"the objective row {quoted(self.objective_name)} is not declared")
        self.builder.add(OBJECTIVE, ONE, ONE, -self.vectors["RHS"].get(OBJECTIVE, 0.0))
        for row, sense in self.senses.items():
            side, width = self.vectors["RHS"].get(row, 0.0), self.vectors["RANGES"].get(row)
            if sense and width is not None:
                upward = sense == ">=" or (sense == "=" and width > 0)
                other = decimal_of(side) + decimal_of(abs(width) if upward else -abs(width))
                self.builder.limit(row, "<=" if upward else ">=", float(other))
                sense = ">=" if upward else "<="
            if sense:
                self.builder.limit(row, sense, side)
        return self.builder.finish()


def write(model: Model) -> str:
    objective, constraints = rows_of(model)
    names = usable_names(model.variables, _NAME, "x", "MPS")
    rows = dict(zip(usable_names(model._row_names, _NAME, "c", "MPS"), constraints, strict=True))
    letters = {sense: letter for letter, sense in _SENSES.items()}

    def entry(first: str, second: str, value: float) -> str:
        return f"    {first:<8}  {second:<8}  {spelled(value):>12}"

    columns = [[entry(name, "obj", objective.linear.get(index, 0))] for index, name in enumerate(names)]
    for name, row in rows.items():
        for index, value in row.linear.items():
            columns[index].append(entry(names[index], name, value))
    lines = ["NAME          model", "OBJSENSE", "    MAX" if model._maximize else "    MIN", "ROWS", " N  obj"]
    lines += [f" {letters[row.sense]}  {name}" for name, row in rows.items()]
    lines += ["COLUMNS", *(line for column in columns for line in column), "RHS"]
    lines += [entry("RHS", name, -row.constant) for name, row in {"obj": objective, **rows}.items() if row.constant]
    lines += ["BOUNDS", *(f" BV BND       {name}" for name in names), *["QUADOBJ"] * bool(objective.quadratic)]
    lines += [entry(names[i], names[j], value) for (i, j), value in objective.quadratic.items()]
    for name, row in rows.items():
        lines += [f"QCMATRIX      {name}"] * bool(row.quadratic)
        lines += [entry(names[a], names[b], v / 2) for (i, j), v in row.quadratic.items() for a, b in ((i, j), (j, i))]
    return "\n".join([*lines, "ENDATA", ""])
