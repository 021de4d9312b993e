"""The file of `--code`: an encoding matrix, and in a saved one the record of the search that found it."""

import os
import re

from gen.code.matrix import MAX_ENTRIES, MatrixCode, require_entries, require_problem
from gen.code.problem import Problem
from gen.errors import InputError
from gen.read.arrays import read_array
from gen.read.cells import MAX_CELLS, TEXT, Vocabulary
from gen.read.file import open_input
from gen.read.forms import refuse_unread_forms
from gen.read.layout import Numbering, counts_up, find_values
from gen.read.matrices import HELD, ONE, TWO, ZERO, mark_of
from gen.read.record import with_record
from gen.support.wording import count

_VALUES = Vocabulary(
    mark_of, MAX_ENTRIES, f"{MAX_ENTRIES:,} entries and {MAX_CELLS:,} columns", blank_means=ZERO, packs=True
)


def read_code(path: str | os.PathLike[str], problem: Problem) -> MatrixCode:
    """The code of `problem` whose matrix is in a file: row k·b + i is x[k,i], and column j is c[j]."""
    if not isinstance(problem, Problem):
        raise InputError(f"read_code takes a problem, such as read_problem gives, not {problem!r:.60}")
    require_problem(problem)
    file = open_input(path)
    refuse_unread_forms(file)
    table = read_array(file, _VALUES) or find_values(file, _VALUES, _are_labels)
    with file.blamed():
        require_entries(len(table.rows), len(table.columns))
    table.require_values("an encoding matrix over GF(2) has only 0 and 1", TEXT + TWO + HELD)
    try:
        code = _code(problem, table.marks, table.reading("a matrix"))
    except InputError as error:
        try:
            _code(problem, ["".join(column) for column in zip(*table.marks, strict=True)], "")
        except InputError:
            raise file.error(str(error)) from error
        raise file.error(f"{error}; its transpose serves everyone, so swap rows and columns") from error
    return with_record(code, file)


def _are_labels(numbering: Numbering) -> bool:
    """Three numbers that count up include a 2, which is no value here."""
    return len(numbering.numbers) > 2 and counts_up(numbering.numbers)


def _code(problem: Problem, marks: list[str], read_as: str) -> MatrixCode:
    if len(marks) % problem.K:
        raise InputError(
            f"the matrix has {count(len(marks), 'row')}, but needs the same number for each of the "
            f"{count(problem.K, 'message')}: row k*b + i is x[k,i]"
        )
    rows = tuple(tuple(one.start() for one in re.finditer(ONE, row)) for row in marks)
    return MatrixCode(problem, len(marks) // problem.K, len(marks[0]), rows, read_as=read_as)
