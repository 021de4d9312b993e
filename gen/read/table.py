"""The values of a table, apart from its titles and labels, with the place of each in the file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gen.errors import InputError
from gen.read.cells import TEXT, Row
from gen.read.file import InputFile, shown
from gen.support.wording import count


@dataclass(frozen=True)
class ValueTable:
    file: InputFile
    rows: list[Row]
    columns: Sequence[int]
    """Which cells of a row are values."""
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    """Titles and labels, in words for the `read as` line."""
    margins: Sequence[int] = ()
    """The columns that were dropped because they are empty and have no label."""
    spaced: bool = False
    """Whether spaces separate the cells."""
    stored_as: str = ""
    """The file's format, such as "MatrixMarket", if it is not a plain table."""

    @cached_property
    def marks(self) -> list[str]:
        """For each row, the vocabulary's mark of each value."""
        return ["".join(map(row.marks.__getitem__, self.columns)) for row in self.rows]

    def cell(self, row: int, column: int) -> str:
        return self.rows[row].cells[self.columns[column]]

    def error(self, row: int, column: int, cause: str) -> InputError:
        return self.file.error(cause, *self.rows[row].place(self.columns[column]))

    def require_values(self, rule: str, wrong_marks: str = TEXT) -> None:
        """Raise for the first cell that has one of `wrong_marks`. The error quotes `rule`."""
        for row, marks in enumerate(self.marks):
            if fault := re.search(f"[{wrong_marks}]", marks):
                cell = self.cell(row, fault.start())
                cause = f"{shown(cell)} is not a value" if cell else "the cell is empty"
                raise self.error(row, fault.start(), f"{cause}: {rule}")

    def reading(self, kind: str, remark: str = "") -> str:
        """The `read as` line, for a `kind` of table such as "a fitting matrix"."""
        storage = f" in {self.stored_as}" if self.stored_as else ""
        margins = [count(len(self.margins), "empty column")] if self.margins else []
        size = f"{len(self.rows):,} x {len(self.columns):,}"
        return self.file.reading(f"{kind} of {size}{storage}{remark}", [*self.skipped, *margins])
