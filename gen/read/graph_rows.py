"""Splits the lines of an edge list or an adjacency list into the names of nodes."""

import re
import unicodedata
from functools import lru_cache

from gen.code.matrix import MAX_MESSAGES
from gen.read.cells import BLANK, MAX_CELLS, SPACES, TEXT, Row, cut, whole_number_in
from gen.read.file import InputFile, Line

BRACKETED = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\((?=\[))?(?=[\[(]|\{\()")
_INNERMOST = re.compile(r"[\[(]([^\[\]()]*)[\])]")


@lru_cache(maxsize=2 * MAX_MESSAGES)
def node_name(cell: str) -> str:
    """A number or an accented letter gives the same name however it is written."""
    name = re.sub(r"""^(['"])(.*)\1$""", r"\2", unicodedata.normalize("NFC", cell.strip()))
    number = whole_number_in(unicodedata.normalize("NFKC", name))  # full-width digits too
    return name if number is None else str(number)


def node_rows(file: InputFile, lines: list[Line]) -> list[Row]:
    """The separator is the one that most lines have. The first may be a title, so it counts only if alone."""
    for number, text in lines:
        if len(text) > 100 * MAX_CELLS:
            raise file.error("the line is too long for a list of nodes", number)
    separator = " "
    for sample in lines[1:50], lines[:1]:
        texts = [line.text.strip().rstrip(",;") for line in sample]
        uses = {sign: sum(sign in text for text in texts) for sign in "\t;,| "}
        if any(uses.values()):
            separator = max(uses, key=uses.__getitem__)
            break
    if separator == " ":
        separator, lines = SPACES, [Line(number, text.strip().rstrip(",;")) for number, text in lines]
    return [row for row in cut(lines, separator, lambda cell: TEXT if cell else BLANK) if row.used]


def without_brackets(file: InputFile, given: list[Line]) -> list[Line]:
    """A line for each pair of `[(0, 1), (1, 2)]`, `[["a", "b"]]` or `[1 2; 2 3]`."""
    opening = BRACKETED.match(given[0].text) if given else None
    if not opening or not given[-1].text.rstrip(" \t,;").endswith((")", "]", "}")):
        return given
    texts = dict(given)
    text = "\n".join(texts.get(number, "") for number in range(1, given[-1].number + 1))
    text = text[given[0].number - 1 + opening.end() :]
    crowded = text[0] == "(" and "\n" in text and re.search(r"\)[ \t,]*\(", text)  # nodes like (0, 1)
    if crowded or re.search(r"[^\s,;\[\](){}]", _INNERMOST.sub("", text)) or ") (" in text:
        raise file.error("cannot read the brackets as a list of pairs like [(0, 1), (1, 2)]")
    groups = list(_INNERMOST.finditer(text))
    lines, number, counted = [], given[0].number, 0
    for group in groups:
        number, counted = number + text.count("\n", counted, group.start()), group.start()
        for row in re.split("[;\n]", group[1]) if len(groups) == 1 else [" ".join(group[1].split())]:
            if row.strip() or len(groups) > 1:
                lines.append(Line(number, row))
    if len({len(re.findall(r"[^\s,]+", line.text)) for line in lines}) > 1 and not re.search("['\"]", text):
        raise file.error("a ragged row: the brackets hold neither a matrix nor pairs of nodes")
    return lines
