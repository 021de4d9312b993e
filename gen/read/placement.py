"""The file of `--placement`: a placement delivery array, and in a saved one what it was made for."""

import os
import re
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from gen.caching.array import STAR, Integers
from gen.caching.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_USERS
from gen.caching.placement import Placement, require_size
from gen.errors import InputError, require_integer
from gen.read.arrays import read_array
from gen.read.cells import BLANK, TEXT, Vocabulary, plain, whole_number_in
from gen.read.file import InputFile, open_input
from gen.read.forms import FORM, PLACEMENT, refuse_unread_forms, stated_form
from gen.read.layout import Numbering, counts_up, find_values
from gen.read.table import ValueTable

_STAR_MARK, _NUMBER_MARK = "*", "0"
_STARS = frozenset(("*", "\\*", "x", "×", "∗", "⋆", "★"))
_COUNT = re.compile("[0-9]{1,18}|[0-9]{1,3}(,[0-9]{3}){1,5}")
_USER_LABEL = re.compile(r"(u|user|receiver)[ _]?[0-9]+", re.IGNORECASE)


def _value(cell: str) -> int | None:
    """A star may be written as -1, as it is in a `Placement.array` that NumPy saved."""
    if len(cell) < 18 and cell.isascii() and cell.isdigit():  # most cells, and too many to cache
        return int(cell)
    return _other_value(cell)


@lru_cache(maxsize=1024)
def _other_value(cell: str) -> int | None:
    word = plain(cell)
    number = STAR if word in _STARS else whole_number_in(word.replace("−", "-"))
    return number if number is not None and STAR <= number < 1 << 53 else None


def _mark(cell: str) -> str:
    if (value := _value(cell)) is None:
        return TEXT if plain(cell) else BLANK
    return _STAR_MARK if value == STAR else _NUMBER_MARK


_VALUES = Vocabulary(_mark, MAX_CELLS, f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells")


def saved_lines(placement: Placement) -> Iterator[str]:
    """The text that `read_placement` reads as this very placement."""
    yield "# Piece p is in row p mod the rows, and user u has the column u mod the columns."
    yield "# A * is cached. The cells with one number form a frame."
    yield f"# {FORM}: {PLACEMENT}"
    yield f"# users: {placement.users}"
    yield f"# terms: {placement.terms}"
    if placement.origin:
        yield f"# origin: {placement.origin} / {_digest(placement.array, placement.users)}"
    for row in placement.array.tolist():
        yield ",".join(["*" if cell == STAR else str(cell) for cell in row])


def read_placement(
    path: str | os.PathLike[str], users: int | None = None, *, terms: int | None = None
) -> Placement:
    """The array in a file, checked. Its `read_as` says how the file was read.

    A saved file gives its own `users` and `terms`, unless they are given here. For any other file they
    default as in `Placement`.
    """
    users = None if users is None else require_integer("users", users, 1, MAX_USERS)
    file = open_input(path)
    refuse_unread_forms(file)
    if (form := stated_form(file)) not in ("", PLACEMENT):
        raise file.error(f"its form line says {form}, so it is a problem: give it as --problem")
    table = read_array(file, _VALUES) or find_values(file, _VALUES, partial(_are_labels, file, form))
    array = _array(table)
    users = _noted_number(file, "users") if users is None else users
    terms = _noted_number(file, "terms") if terms is None else terms

    def name_cell(row: int, column: int) -> str:
        line, place = table.rows[row].place(table.columns[column])
        return f"{table.file.line_word} {line}, column {place}"

    read_as, origin = table.reading(f"a {PLACEMENT}"), _origin(file, array, users)
    try:
        return Placement(array, users, terms=terms, origin=origin, read_as=read_as, name_cell=name_cell)
    except InputError as error:
        numbered = any(len(line) > 1 and counts_up(line.tolist()) for line in (array[0], array[:, 0]))
        hint = "; if the first row or column has labels, remove them" if numbered and not form else ""
        raise file.error(f"{error}{hint}") from error


def _array(table: ValueTable) -> Integers:
    with table.file.blamed():
        require_size(len(table.rows), len(table.columns))
    if _name_users(table.row_labels) and not _name_users(table.column_labels):
        raise table.file.error(
            "the rows are labelled as users, but a user has a column; swap rows and columns"
        )
    table.require_values("write * for a cached row, or the number of a frame, from 0 up", TEXT + BLANK)
    return np.array([[_value(row.cells[column]) for column in table.columns] for row in table.rows], np.int64)


def _name_users(labels: Sequence[str]) -> bool:
    return bool(labels) and all(map(_USER_LABEL.fullmatch, labels))


def _are_labels(file: InputFile, form: str, numbering: Numbering) -> bool:
    """A first row or column of 1, 2, 3, ... may be values too: an uncached row, or an empty cache."""
    numbers, (first, *below), column = numbering.numbers, numbering.rows, numbering.column
    if not counts_up(numbers):
        return False
    if not column and (len(first.cells) < len(below[0].cells) or _has_corner(first.marks, below[0].marks)):
        return True
    if form or _STAR_MARK not in "".join(numbering.rest):
        return False
    rest = [row.cells[column:] for row in numbering.rows] if column else [row.cells for row in below]
    others = {value for cells in rest for value in map(_value, cells) if value is not None} - {STAR}
    if others.intersection(numbers):
        # As frames they would make the array invalid, so they are labels, unless a star was mistyped.
        lines = [line for line in numbering.rest if line.strip()]
        crosswise = [line for line in zip(*lines, strict=False) if "".join(line).strip()]
        return all(_STAR_MARK in line for line in (*lines, *crosswise))
    if others and min(others) == numbers[-1] + 1:
        return False  # the other frames go on counting
    raise file.error(
        f"the numbers {numbers[0]} to {numbers[-1]} in this {'column' if column else 'row'} could be labels, "
        f"or frames; remove the labels, or add the line '# {FORM}: {PLACEMENT}'",
        first.line,
        column,
    )


def _has_corner(first: str, second: str) -> bool:
    """Whether the marks of the first row have no value above the first cell of the second."""
    return first[len(second) - len(second.lstrip())] in (BLANK, TEXT)


def _noted_number(file: InputFile, key: str) -> int | None:
    """The number in a comment like `# users: 100`. With other words after the colon, it is just a comment."""
    numbers = {int(text.replace(",", "")): line for line, text in file.notes(key) if _COUNT.fullmatch(text)}
    if len(numbers) > 1:
        raise file.error(f"an earlier line gives other {key}; keep one of the two", max(numbers.values()))
    return next(iter(numbers), None)


def _origin(file: InputFile, array: Integers, users: int | None) -> str:
    """After an edit, or for other users, the digest no longer matches. The array is then the user's own."""
    note = file.note("origin")
    found = note and re.fullmatch(r"([a-z0-9 =,:;()]+) / (\w+)", note.text)
    return found[1] if found and found[2] == _digest(array, users) else ""


def _digest(array: Integers, users: int | None) -> str:
    return f"{zlib.crc32(array.astype('<i8').tobytes(), users or 0):08x}"
