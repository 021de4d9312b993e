"""Splits a file into rows of cell texts, each with its line and column.

The caller's `Vocabulary` says which cells are values. The separator is the one that gives the most values.
"""

import csv
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gen.read.file import COMMENT, InputFile, Line, shown
from gen.support.wording import count

BLANK, TEXT = " ", "t"
MAX_CELLS = 20_000
"""The most cells in a line."""

NO_VALUE = r"(?i:nan|n/?a|none|null)|#N/A|#[A-Z/0]+[!?]"
"""What programs and spreadsheets write where a value is missing."""

SPACES, WIDE_SPACES, PACKED = r"\s+", r"\s{2,}", ""
_SEPARATORS = ("\t", ";", ",", "|", SPACES, WIDE_SPACES)
_SEPARATOR = re.compile(r"[\t,;|] *| +")
SAMPLE_LINES = 12
_NUMBER = re.compile(r"[+-]?(?!00)([0-9]+([.,][0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?")
_VALUE = r"[0-9xX*?][0-9.eE+]{0,30}"
_REMARK = re.compile(
    rf"(?:^\s*{_VALUE}\s|(?<![^\s,;]){_VALUE}[\s,;]{{1,40}}{_VALUE}[,;\]]{{0,3}})({COMMENT.pattern})"
)
_RULE = re.compile(r"(?=.*[-=]{3})[-=+|:\s]*")
_OPENING = re.compile(
    r"""\s*(?:\w+\s*=\s*)?(?:([\w.]+)\()?\[[\s\[]*"""
    r"""(?:$|\.\.\.|['"]?(?:-?[0-9][0-9.e+]*|[x*?]|true|false)['"]?(?:[\s,;]|\],?\s*(?:$|[\[\]])))""",
    re.IGNORECASE,
)
_KEEPS_VALUES = re.compile(
    r".*(array|matrix|mat|tensor|frame|graph)|logical|sparse|full|double|single|u?int[0-9]*|gf2?",
    re.IGNORECASE,
)
"""Functions that only give a matrix a type. Any other, such as `transpose`, may change what it says."""
_CLOSING = re.compile(r"\](?:(?:,\s*(?:dtype=[\w.]+|shape=\([\d, ]+\)))*\))?(\.?'|\.T)?\s*;?\s*$")
_COLUMN_BLOCK = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:?\s*")
_ELLIPSES = frozenset(("...", "..", "…", "⋮", "⋯"))


@dataclass(frozen=True)
class Vocabulary:
    """The values that one kind of table has."""

    mark: Callable[[str], str]
    """One character for a cell: `BLANK`, `TEXT`, a digit for a value that is a number, or any other for a
    value that is a letter or a sign."""
    most_cells: int
    limits: str
    """In words, for a table that is past `most_cells`."""
    blank_means: str = ""
    """The mark of the value that an empty cell stands for, if there is one."""
    packs: bool = False
    """Whether every value is one character, so that a row may be typed as `0110`."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    marks: str
    """A character for each cell, from the vocabulary."""
    continued: tuple[tuple[int, int], ...] = ()
    """If the row goes on further down: for each later part, the index of its first cell, and its line."""

    @property
    def values(self) -> int:
        return len(self.marks) - self.marks.count(BLANK) - self.marks.count(TEXT)

    @property
    def used(self) -> int:
        """How many cells there are without the empty ones at the end."""
        return len(self.marks.rstrip())

    def as_line(self) -> Line:
        return Line(self.line, " ".join(self.cells))

    def place(self, index: int) -> tuple[int, int]:
        """The line and the column of a cell, both from 1."""
        first, line = max(part for part in ((0, self.line), *self.continued) if part[0] <= index)
        return line, index - first + 1


def plain(cell: str) -> str:
    """In lower case, without quotes, and with ordinary characters for their typographic forms."""
    return re.sub(r"""^=?(['"])(.*)\1$""", r"\2", unicodedata.normalize("NFKC", cell)).strip().lower()


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell.lower()) else None


def whole_number_in(cell: str) -> int | None:
    if re.fullmatch(r"[+-]?[0-9]{1,40}", cell):  # a long one would lose digits as a float
        return int(cell)
    number = number_in(cell)
    return int(number) if number is not None and number.is_integer() else None


def split_cells(file: InputFile, vocabulary: Vocabulary) -> tuple[list[Row], str]:
    """The rows that are not empty, with titles and labels still among them, and the separator."""
    lines = _without_brackets(file, [_without_remark(line) for line in table_lines(file)])
    for number, text in lines:
        if len(text) > MAX_CELLS and len(_SEPARATOR.split(text, MAX_CELLS)) > MAX_CELLS:
            raise file.error(f"the line is too long for the limit of {vocabulary.limits}", number)
    filled = [line for line in lines if line.text.strip(' \t,;|"')]
    sample = filled[-SAMPLE_LINES:]
    separator = _separator(sample, vocabulary)
    widest = max((row.values for row in cut(sample, separator, vocabulary.mark)), default=0)
    if len(filled) * widest > 1.1 * vocabulary.most_cells:  # before the work of splitting every line
        raise file.error(f"the table is too large for the limit of {vocabulary.limits}")
    rows = [row for row in cut(lines, separator, vocabulary.mark) if row.marks.strip()]
    _refuse_ellipsis(file, rows)
    return _with_column_blocks_joined(file, rows), separator


def table_lines(file: InputFile) -> list[Line]:
    """Without the frame of a Markdown table, or the quotes of a spreadsheet that took a line for one cell."""
    lines = [line for line in file.lines if not _RULE.fullmatch(line.text)]
    if all(re.fullmatch(r'"[^"]*"', line.text) for line in lines):
        return [Line(number, text[1:-1]) for number, text in lines]
    if all(re.fullmatch(r"\s*\|.*\|\s*", line.text) for line in lines if "|" in line.text):
        return [Line(number, text.strip()[1:-1] if "|" in text else text) for number, text in lines]
    return lines


def cut(lines: list[Line], separator: str, mark: Callable[[str], str]) -> Iterator[Row]:
    texts: Iterable[str] = (line.text for line in lines)
    if separator == PACKED:
        texts, separator = ("\t".join(_unpacked(text, mark)) for text in texts), "\t"
    elif separator in (SPACES, WIDE_SPACES):
        runs, separator = re.compile(separator), "\t"
        texts = (runs.sub("\t", text.strip().removesuffix(";").rstrip()) for text in texts)
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    while reader.line_num < len(lines):
        number = lines[reader.line_num].number
        try:
            cells = [sys.intern(cell.strip()) for cell in next(reader)]
        except csv.Error:  # an endless cell: the wrong separator, or a quote that does not close
            cells = [lines[reader.line_num - 1].text]
        yield Row(number, cells, "".join(map(mark, cells)))


def _separator(sample: list[Line], vocabulary: Vocabulary) -> str:
    packed = [text for _, text in sample if len(_unpacked(text, vocabulary.mark)) > 1]
    if vocabulary.packs and packed and 2 * len(packed) >= len(sample):
        return PACKED

    def score(separator: str) -> tuple[bool, int]:
        # Where no separator finds values, one that merely leaves each line whole must not win.
        rows = list(cut(sample, separator, vocabulary.mark))
        return any(row.values for row in rows), sum(row.values - row.marks.count(TEXT) for row in rows)

    return max(_SEPARATORS, key=score)


def _unpacked(text: str, mark: Callable[[str], str]) -> list[str]:
    """The characters of a row like `0110`, which may have a typo. Any other line stays whole."""
    word = text.strip()
    is_row = len(word) <= MAX_CELLS and re.fullmatch(r"[^\s,;|.:\[\]]+", word)
    return list(word) if is_row and 2 * sum(mark(letter) != TEXT for letter in word) >= len(word) else [word]


def _without_remark(line: Line) -> Line:
    """A comment may follow a row's values."""
    marked = any(mark in line.text for mark in ("#", "%", "//"))
    if marked and (remark := _REMARK.search(line.text)) and line.text.count('"', 0, remark.start(1)) % 2 == 0:
        return Line(line.number, line.text[: remark.start(1)])
    return line


def _without_brackets(file: InputFile, lines: list[Line]) -> list[Line]:
    """The rows of a matrix as MATLAB or Python prints it: `A = [0 1; 1 0];` or `array([[0, 1], [1, 0]])`."""
    openings = ((n, match) for n, line in enumerate(lines) if (match := _OPENING.match(line.text)))
    start, opening = next(openings, (0, None))
    if not opening or not (closing := _CLOSING.search(lines[-1].text)):
        return lines
    if closing[1]:
        raise file.error("the transpose is not evaluated; write out its result", lines[-1].number)
    if opening[1] and not _KEEPS_VALUES.fullmatch(opening[1]):
        cause = f"{shown(opening[1])} may change the matrix, and is not evaluated; write out its result"
        raise file.error(cause, lines[start].number)
    texts = [line.text.strip() for line in lines[start:]]
    texts[-1] = _CLOSING.sub("]", texts[-1])
    texts[0] = texts[0].partition("[")[2]
    beginning = "".join(text[:40] for text in texts[:3]).replace(" ", "")
    if beginning.startswith("[["):
        raise file.error("the array has more than two dimensions; keep one matrix", lines[start].number)
    nested = beginning.startswith("[")
    rows, begun = lines[:start], 0
    for n, text in enumerate(texts):
        goes_on = not text.endswith(("]", "],")) if nested else text.endswith("...")
        if not goes_on:
            whole = " ".join(part if nested else part.removesuffix("...") for part in texts[begun : n + 1])
            number = lines[start + begun].number
            if re.search(r"\[\s*\]", whole):
                raise file.error("a ragged row: [] has no cells", number)
            rows += [Line(number, row.strip()) for row in re.split(r"[;\[]|\],?", whole) if row.strip()]
            begun = n + 1
    return rows


def _refuse_ellipsis(file: InputFile, rows: list[Row]) -> None:
    for row in rows:
        dots = _ELLIPSES.intersection(row.cells) if TEXT in row.marks else ()
        if dots and (row.values or row.cells[0] in dots):
            raise file.error(
                "'...' stands for cells that were left out, as NumPy and pandas do in a large print; "
                "write it in full, with numpy.savetxt or to_csv",
                *row.place(min(map(row.cells.index, dots))),
            )


def _with_column_blocks_joined(file: InputFile, rows: list[Row]) -> list[Row]:
    """MATLAB and Octave display a wide matrix in blocks, each under a line like "Columns 1 through 13"."""
    headings = {
        n: heading
        for n, row in enumerate(rows)
        if len(row.cells) <= 4 and (heading := _COLUMN_BLOCK.fullmatch(" ".join(row.cells)))
    }
    if len(headings) < 2 and not any(heading[2] for heading in headings.values()):
        return rows
    starts = list(headings)
    joined = [Row(row.line, [], "") for row in rows[starts[0] + 1 : [*starts, len(rows)][1]]]
    width = 0
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        first, last = int(headings[start][1]), int(headings[start][2] or headings[start][1])
        if first != width + 1:
            raise file.error(f"this block should begin with column {width + 1}", rows[start].line)
        if len(starts) == 1:
            raise file.error("the block with the further columns is missing", rows[start].line)
        if end - start - 1 != len(joined):
            cause = f"this block has {count(end - start - 1, 'row')}, but the first has {len(joined)}"
            raise file.error(cause, rows[start].line)
        for n, (left, part) in enumerate(zip(joined, rows[start + 1 : end], strict=True)):
            if len(part.cells) != last - width:
                cause = f"a ragged row: it has {count(len(part.cells), 'cell')} for columns {first} to {last}"
                raise file.error(cause, part.line)
            continued = (*left.continued, (width, part.line))
            joined[n] = Row(left.line, left.cells + part.cells, left.marks + part.marks, continued)
        width = last
    return rows[: starts[0]] + joined
