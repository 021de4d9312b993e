"""Finds the values of a table among its titles and labels.

A line above the values is a title or a header only if it could not be a row, not even a row with a typo.
Otherwise it stays among the rows, where the typo is reported. Whatever is skipped is named in `skipped`.

The *header* is the line with the columns' labels, and its cells are *heads*. Its *corner* is the part above
the rows' labels, which may be empty, have a word, or be left out. The *body* is the rows below the header.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gen.code.problem import clean_label
from gen.errors import InputError
from gen.read.cells import (
    BLANK,
    NO_VALUE,
    SPACES,
    TEXT,
    WIDE_SPACES,
    Row,
    Vocabulary,
    cut,
    number_in,
    split_cells,
    whole_number_in,
)
from gen.read.file import InputFile, shown, skipped_titles
from gen.read.table import ValueTable
from gen.support.wording import count

_MEANT_AS_VALUE = re.compile(rf"[lI|oO]|[\W_]|{NO_VALUE}")
"""Cells that are no labels, since people and programs write them for a value."""
_WORD = re.compile(r"[^\W\d_xX]{2}|[^\W\d_]{3}")


class Numbering(NamedTuple):
    """A first row or column of different whole numbers, which could be labels or values."""

    numbers: list[int]
    marks: str
    rest: list[str]
    """The marks of the rows below it, or of the columns to its right."""
    rows: list[Row]
    """The table with it."""
    column: int | None
    """From 1, or None for a row."""


def find_values(
    file: InputFile, vocabulary: Vocabulary, are_labels: Callable[[Numbering], bool]
) -> ValueTable:
    """`are_labels` is asked about a first row or column of numbers. It raises if they could be either."""
    return _Layout(file, vocabulary, are_labels).table()


def counts_up(numbers: Sequence[int | None]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(numbers) and any(list(numbers) == list(range(n, n + len(numbers))) for n in (0, 1))


def has_word(text: str) -> bool:
    return bool(_WORD.search(text))


class _Layout:
    def __init__(self, file: InputFile, values: Vocabulary, are_labels: Callable[[Numbering], bool]) -> None:
        self.file, self.vocabulary, self.are_labels = file, values, are_labels
        self.rows, self.separator = split_cells(file, values)
        self.spaced = self.separator in (SPACES, WIDE_SPACES)
        self.texts = dict(self.file.lines)
        start = next((n for n, row in enumerate(self.rows) if self._is_plainly_a_row(row)), None)
        if start is None:
            number, text = self.file.lines[-1]
            raise self.file.error(
                f"found no table, graph or list of receivers; the file ends with {shown(text)}", number
            )
        self.titles, self.body = self.rows[:start], self.rows[start:]
        self.left = min(len(row.marks) - len(row.marks.lstrip()) for row in self.rows[max(start - 1, 0) :])
        """The first column that is not empty."""
        self.header = self.body.pop(0) if self._opens_with_labels() else None
        self.width = self._width()
        if not self.header:
            self._sort_out_titles()
        self.heads = self._heads(self.header) if self.header else []
        if self.header and not self.heads:
            raise self._ragged(self.header, self.body[0])

    def table(self) -> ValueTable:
        filled = self._filled_columns()
        labels: list[int] = []
        for column in filled[:-1]:
            if not self._has_labels(column, filled[len(labels) + 1 :], bool(labels)):
                break
            labels.append(column)
        after_labels = range(labels[-1] + 1 if labels else 0, self.width)
        if self.heads:
            columns = sorted({*filled[len(labels) :], *(c for c in after_labels if self.heads[c])})
        else:
            columns = list(range(filled[len(labels)], filled[-1] + 1))
        skipped = skipped_titles([row.as_line() for row in self.titles])
        skipped += [f"the labels in line {self.header.line}"] if self.header else []
        skipped += [f"the labels in column {column + 1}" for column in labels]
        skipped += self._rows_in_comments(bool(labels))
        return ValueTable(
            self.file,
            self.body,
            columns,
            tuple(clean_label(" ".join(row.cells[c] for c in labels)) for row in self.body) if labels else (),
            tuple(clean_label(self.heads[c]) for c in columns) if self.heads else (),
            tuple(skipped),
            () if self.heads else sorted(set(after_labels) - set(columns)),
            self.spaced,
        )

    def _is_plainly_a_row(self, row: Row) -> bool:
        """Whether it has too many values to be a title. The body begins at the first such row."""
        last = self.rows[-1]
        labelled_alike = row.marks[0] == last.marks[0] == TEXT and len(row.marks) == len(last.marks)
        if labelled_alike and row.values == len(row.marks) - 1 > 0:
            return True
        if self.spaced or len(row.marks.replace(BLANK, "")) == 1:
            # A title has words for cells here, and some may be numbers. Or a row has the wrong separator.
            text = re.sub(r"\[,[0-9]+\]", "column", " ".join(row.cells))  # R prints [,1] above a column
            words = re.findall(r"[^\s,;\[\]]+", text)
            texts = [word for word in words if self.vocabulary.mark(word) == TEXT]
            if len(words) > 2 * len(texts) or re.fullmatch(r"[012xX*?\W]*[012xX*?]\W*", text[:200]):
                return True
            if len(words) > len(texts) and " " not in text.strip():
                return True
            if any(map(has_word, texts)):
                return False
        return row.values >= row.marks.count(TEXT) or _has_number(row.marks)

    def _opens_with_labels(self) -> bool:
        """Whether the first row, though it has values in it, labels the columns."""
        first, *rest = self.body
        if not rest:
            return False
        cells, marks = first.cells[self.left : first.used], first.marks[self.left : first.used]
        corner = next((n for n, cell in enumerate(cells) if cell and not _is_corner(cell)), len(cells))
        down = [_cell(row, self.left + max(corner - 1, 0)) for row in rest]
        lacks_corner = len(first.cells) == len(rest[0].cells) - 1 and (
            len(cells) > 2 or self._indented(first)
        )
        empty_corner = lacks_corner or (corner > 0 and not marks[:corner].strip())
        if empty_corner and TEXT in marks and down == cells[-len(down) :] and len(down) >= len(cells) - 1:
            return True
        numbers = _different_numbers(cells[corner:])
        if marks[0] == BLANK and (not numbers or corner > 1) and len(rest) > 2 and self._spells_out_blanks:
            numbered_rows = counts_up(_different_numbers([_cell(row, self.left) for row in rest]))
            if numbered_rows and all(self.vocabulary.mark(cell) != TEXT for cell in down + cells):
                raise self._doubt_about_corner(first)
        if not numbers:
            return False
        marks, numbers_down = marks[corner:], _different_numbers(down)
        start = self.left + corner + lacks_corner
        inside = [row.marks[start:] for row in rest]
        if (corner or lacks_corner) and len(down) > 1 and counts_up(numbers) and counts_up(numbers_down):
            return True
        if empty_corner:
            named_rows = all(self.vocabulary.mark(cell) == TEXT for cell in down)
            if (named_rows and counts_up(numbers)) or (TEXT in marks and (named_rows or numbers_down)):
                return True
            if len(numbers) > 2 and sorted(numbers) == sorted(numbers_down):
                return True
            uses_blanks = 0 not in numbers and any(BLANK in row[: len(numbers)] for row in inside)
            if len(numbers) > 1 and len(numbers_down) > 1 and not uses_blanks:
                raise self._doubt_about_corner(first)
        fits = len(numbers) >= max(2, len(inside[0].rstrip()))
        return fits and self.are_labels(Numbering(numbers, marks, inside, self.body, None))

    def _doubt_about_corner(self, first: Row) -> InputError:
        return self.file.error(
            "the first row and column could be labels, or values of which the first is empty; "
            "remove the labels, or fill in that value",
            first.line,
        )

    def _sort_out_titles(self) -> None:
        """Takes the header from the lines above the values, and gives back those that could be rows."""
        filled = self._filled_columns()
        first = next((c for c in filled[:-1] if not self._has_names(c)), filled[-1])
        labelled = first > filled[0]
        headers = [n for n, row in enumerate(self.titles) if self._is_header(row, first)]
        # A row may look like a header, but a title does not begin with an empty cell.
        cornered = [n for n, row in enumerate(self.titles) if self._has_empty_corner(row)]
        if cornered or headers:
            end = cornered[0] if cornered else headers[-1]
            self.header, rows = self.titles[end], self.titles[end + 1 :]
        else:
            doubtful = (n for n, row in enumerate(self.titles) if self._could_be_row(row, first, labelled))
            end = next(doubtful, len(self.titles))
            rows = self.titles[end:]
            if rows and not "".join(rows[0].cells[first:]) and rows[0].cells[0] and labelled:
                raise self.file.error(
                    f"{shown(rows[0].cells[0])} could be a title, or the label of a row of empty cells; "
                    "begin the line with #, or put a value in it",
                    rows[0].line,
                )
        self.titles, self.body = self.titles[:end], rows + self.body
        alike = [row for row in self.titles if len(row.marks.replace(BLANK, "")) == self.width > 1]
        if len(alike) > 1 or len(self.titles) > 3 + len(self.body):
            cause = "the lines from here on could be titles, or rows of data; begin each title with #"
            raise self.file.error(cause, (alike or self.titles)[0].line)
        self.width = self._width()

    def _is_header(self, row: Row, first: int) -> bool:
        """Whether it has a label for each column of values. One typo cannot make a row look so."""
        heads = [head for head in self._heads(row)[first:] if head]
        names = sum(map(self._is_name, heads))
        enough = names > len(heads) / 2 if len(heads) > 1 else first and names and _is_title(heads[0])
        return (
            bool(enough) and "=" not in heads and not _has_number(row.marks) and len(set(heads)) == len(heads)
        )

    def _has_empty_corner(self, row: Row) -> bool:
        cells = row.cells[self.left : row.used]
        under = all(_cell(below, self.left) for below in self.body)
        return under and len(cells) > 2 and not cells[0] and all(map(self._is_name, cells[1:]))

    def _could_be_row(self, row: Row, first: int, labelled: bool) -> bool:
        """Whether a line above the body could be a row with a typo. Values begin in the column `first`."""
        inside = [cell for cell in row.cells[first:] if cell]
        names = [cell for cell in inside if self._is_name(cell)]
        missing = self.width - len(row.cells)
        if not inside:  # just a label
            return missing == 0 and not self._spells_out_blanks
        if not names:
            label = row.cells[0]
            return not self.spaced or missing in (0, 1) or label.islower() or not has_word(label)
        if self.spaced:
            numbered_title = not labelled and re.fullmatch("[A-Z][a-z]{3,}", row.cells[0])  # "Example 1"
            is_title = (numbered_title and self.width == 2) or "=" in row.cells
            return missing == 0 and len(names) == 1 and not is_title
        if missing < 0:  # a header with more labels than the rows have cells?
            return len(inside) > 2 and not any(" " in cell for cell in inside)
        if len(names) > 1:
            return missing == 0 and len(inside) == self.width - first
        return missing == 0 and (len(inside) > 1 or labelled or not _is_title(names[0]))

    def _heads(self, header: Row) -> list[str]:
        """The header's cell for each column, or none if they do not fit."""
        cells = header.cells
        if len(cells) == len(self.body[0].cells) - 1:
            numbers = _different_numbers([row.cells[0] for row in self.body])
            numbered = numbers and (max(numbers) > 2 or self.header or self._indented(header))
            if numbered or self._has_names(0):
                cells = ["", *cells]  # R and pandas leave out the corner
        used = max(n for n, cell in enumerate(cells, 1) if cell)
        fits = max(row.used for row in self.body) <= used <= self.width
        return cells[:used] + [""] * (self.width - used) if fits else []

    def _has_labels(self, column: int, further: list[int], after_labels: bool) -> bool:
        """Whether `column` labels the rows. `further` are the columns to its right that are not empty."""
        cells = [row.cells[column] for row in self.body]
        marks = "".join(row.marks[column] for row in self.body)
        numbers = _different_numbers(cells)
        if self.heads:
            head, later = self.heads[column], [self.heads[c] for c in further]
            if (not head and all(later)) or (_is_corner(head) and _different_numbers(later)):
                if numbers or TEXT in marks:
                    return True
                raise self.file.error(
                    "this column could be labels, or values that lack a label; give it a label above",
                    *self.body[0].place(column),
                )
            if after_labels and (len(cells) == 1 or numbers):
                return False
        if self._has_names(column):
            return not after_labels or len(cells) > 1
        rest = ["".join(row.marks[c] for row in self.body) for c in further] if numbers else []
        return len(numbers) > 1 and self.are_labels(Numbering(numbers, marks, rest, self.body, column + 1))

    def _has_names(self, column: int) -> bool:
        """Whether its cells are mostly names, and not values with typos."""
        cells = [row.cells[column] for row in self.body]
        if _has_number("".join(row.marks[column] for row in self.body)):
            return False
        if len(cells) > 1 and len(set(cells)) == 1 and not has_word(cells[0]):
            return False  # more likely a value in another spelling
        mostly_names = 2 * sum(map(self._is_name, cells)) > len(cells)
        all_text = all(row.marks[column] == TEXT for row in self.body)
        return mostly_names or (all_text and any(map(self._is_name, cells)))

    def _is_name(self, cell: str) -> bool:
        if self.vocabulary.mark(cell) != TEXT or _MEANT_AS_VALUE.fullmatch(cell):
            return False
        number = number_in(cell)
        return number is None or (number >= 0 and number.is_integer())

    def _indented(self, row: Row) -> bool:
        """Whether it begins to the right of the last row, as a header without a corner does."""
        above, below = (self.texts[one.line] for one in (row, self.body[-1]))
        return self.spaced and above[0].isspace() and below[0].isdigit()

    def _filled_columns(self) -> list[int]:
        return [c for c in range(self.width) if any(row.marks[c] != BLANK for row in self.body)]

    @property
    def _spells_out_blanks(self) -> bool:
        """Whether the table writes the value that an empty cell would stand for."""
        return any(self.vocabulary.blank_means in row.marks for row in self.body)

    def _width(self) -> int:
        """Refuses a ragged row. Separators after the last column are harmless."""
        lengths = [len(row.marks) for row in self.body]
        used = [row.used for row in self.body]
        if len(set(lengths)) == 1:
            return lengths[0]
        if len(set(used)) == 1 or (min(lengths) >= max(used) and not self._spells_out_blanks):
            return min(lengths)
        usual = Counter(lengths).most_common(1)[0][0]
        odd = next(row for row in self.body if len(row.marks) != usual)
        raise self._ragged(odd, self.body[lengths.index(usual)])

    def _ragged(self, odd: Row, other: Row) -> InputError:
        sizes = f"it has {count(len(odd.marks), 'cell')}, but line {other.line} has {len(other.marks)}"
        return self.file.error(f"a ragged row: {sizes}", odd.line)

    def _rows_in_comments(self, labelled: bool) -> list[str]:
        """Refuses a comment that could be a row with a label like `#a`. Names those that hide a whole row."""
        lines = []
        for line in self.file.comments:
            (row,) = cut([line], self.separator, self.vocabulary.mark)
            after = row.marks[1:]
            if TEXT in after or not after.strip() or counts_up(_different_numbers(row.cells[1:])):
                continue
            if len(row.marks) == self.width and (labelled or not row.cells[0].strip("#%/")):
                raise self.file.error(
                    f"this could be a comment, or a row with the label {shown(row.cells[0])}; "
                    "remove the line, or put the label in double quotes",
                    line.number,
                )
            if len(row.marks) - self.width in (0, 1):
                lines.append(str(line.number))
        return [f"a row in a comment (line {', '.join(lines[:5])})"] if lines else []


def _has_number(marks: str) -> bool:
    return bool(re.search("[0-9]", marks))


def _is_title(cell: str) -> bool:
    """A word, a name like `m0`, or MATLAB's `A =`: none of them is a mistyped value."""
    return has_word(cell) or bool(re.fullmatch(r"[A-Za-z]_?[0-9]+|\w+ *=", cell))


def _is_corner(cell: str) -> bool:
    return has_word(cell) and cell.lower() not in ("true", "false")


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _different_numbers(cells: Sequence[str]) -> list[int]:
    """The cells as whole numbers from 0 up, if they are that and all differ. Otherwise nothing."""
    numbers: dict[int, None] = {}
    for cell in cells:
        if (number := whole_number_in(cell)) is None or number < 0 or number in numbers:
            return []
        numbers[number] = None
    return list(numbers)
