"""The three heuristic hooks of the built-in families, which differ only in their local search."""

from dataclasses import dataclass
from typing import Protocol

from biqkit.exact.program import Program
from biqkit.heuristics.hint import Candidates, Hint
from biqkit.model.model import Model
from biqkit.search.family import BuiltIn


class LocalSearch(Protocol):
    def start(self, hint: Hint) -> Candidates: ...

    def round(self, hint: Hint, per_variable: int) -> Candidates: ...


@dataclass(frozen=True, eq=False)
class Rounding(BuiltIn):
    model: Model

    def local_search(self, program: Program) -> LocalSearch:
        """Built once in each process. A family imports its kernels here, so that `convert` never loads numba."""
        raise NotImplementedError

    def before(self, hint: Hint) -> Candidates:
        return hint._prepared(self.local_search).start(hint)

    def during(self, hint: Hint) -> Candidates:
        return hint._prepared(self.local_search).round(hint, hint._settings.NBGW1)

    def after(self, hint: Hint) -> Candidates:
        return hint._prepared(self.local_search).round(hint, hint._settings.NBGW2)
