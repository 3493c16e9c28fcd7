"""The tokens of an LP file."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from biqkit.formats.source import Source, quoted
from biqkit.model.errors import InputError

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![0-9.,])
    |(?P<sense><=|=<|>=|=>|==|[<>=])
    |(?P<symbol>->|[-+*^:\[\]/])
    |(?P<name>"[^"]+"(?![^\s+\-*^<>=:\]])
        |[^\s0-9.,+\-*^<>=:\[\]/](?:[^\s+\-*^<>=:\[\]]+|\[[^\s\[\]]*\])*)
    |(?P<junk>\S+))""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"\\\*[^\\]*?\*\\|\\[^\n]*")
_SENSES = {
    "<=": "<=",
    "=<": "<=",
    "<": "<=",
    ">=": ">=",
    "=>": ">=",
    ">": ">=",
    "=": "=",
    "==": "=",
}


class Token(NamedTuple):
    kind: str  # "number", "sense", "name", "junk", "end of file", or the symbol itself
    text: str
    line: int
    first: bool  # on its line


class Tokens:
    """A stream with look-ahead."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._ahead = deque[Token]()
        self._stream = self._scan()

    def _scan(self) -> Iterator[Token]:
        text = _COMMENT.sub(
            lambda comment: " " + "\n" * comment[0].count("\n"), self.source.text
        ).rstrip()
        for number, line in enumerate(text.split("\n"), 1):
            for position, match in enumerate(_TOKEN.finditer(line.rstrip())):
                kind = match.lastgroup or ""
                word = _SENSES[match[kind]] if kind == "sense" else match[kind]
                if word[0] == word[-1] == '"' and len(word) > 2:
                    word = word[1:-1]
                yield Token(word if kind == "symbol" else kind, word, number, position == 0)
        while True:
            yield Token("end of file", "", number, True)

    def peek(self, distance: int = 0) -> Token:
        while len(self._ahead) <= distance:
            self._ahead.append(next(self._stream))
        return self._ahead[distance]

    def take(self) -> Token:
        return self._ahead.popleft() if self._ahead else next(self._stream)

    def accept(self, kind: str) -> Token | None:
        return self.take() if self.peek().kind == kind else None

    def expect(self, kind: str, wanted: str) -> Token:
        if self.peek().kind != kind:
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        if token.kind == "end of file":
            return self.source.cut_short(f"expected {wanted}")
        return self.source.error(f"expected {wanted}, found {quoted(token.text)}", token.line)
