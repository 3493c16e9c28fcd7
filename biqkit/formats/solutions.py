"""Starting solutions: a result in JSON, or the chosen labels as plain text."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

from biqkit.formats.loading import load_text
from biqkit.formats.source import quoted
from biqkit.model.options import FilePath

RESULT_VERSION = 1


def read_solution(path: FilePath, names: Sequence[Hashable]) -> set[Hashable] | dict[Hashable, Any]:
    """The labels that a file chooses. One 0 or 1 for each variable is read as a vector."""
    source = load_text(path)
    known = {str(name): name for name in names}
    if re.match(r'\s*(\{\s*"|\[)', source.text):
        content = source.json()
        if isinstance(content, dict) and isinstance(values := content.get("values"), dict):
            return {known.get(text, text): value for text, value in values.items()}
        chosen = content.get("solution") if isinstance(content, dict) else content
        if not isinstance(chosen, list):
            raise source.error("there is no list under 'solution'", 1)
        words = [(1, str(label)) for label in chosen]
    else:
        lines = [
            (line, re.sub(r"(?i)^solution\s*=", "", text)) for line, text in source.lines(("#",))
        ]
        split = re.compile(r'"[^"]*"|[^\s,;{}]+').findall
        words = [
            (line, w.strip('"'))
            for line, text in lines
            for w in ([text] if text in known else split(text))
        ]
    texts = [word for _, word in words]
    are_labels = len(set(texts)) == len(texts) and set(texts) <= known.keys()
    if not are_labels and len(texts) == len(names) and set(texts) <= {"0", "1"}:
        return {name for name, text in zip(names, texts, strict=True) if text == "1"}
    for line, word in words:
        if word not in known:
            raise source.error(f"{quoted(word)} is not a vertex or variable of the instance", line)
    return {known[text] for text in texts}
