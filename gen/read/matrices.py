"""A table as a problem: a fitting matrix or an adjacency matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

from gen.code.matrix import MAX_MESSAGES, MAX_RECEIVERS, require_size
from gen.code.problem import Pattern
from gen.errors import InputError
from gen.read.cells import BLANK, TEXT, Vocabulary, number_in, plain, whole_number_in
from gen.read.file import InputFile, shown
from gen.read.forms import ADJACENCY, FITTING, FORM, SAY_DIRECTION
from gen.read.layout import Numbering, counts_up, find_values
from gen.read.table import ValueTable
from gen.support.wording import count

ZERO, ONE, TWO, HELD = "012x"
_WORDS = {"": BLANK, "x": HELD, "×": HELD, "*": HELD, "?": HELD, "true": ONE, "false": ZERO}
_TOTAL = re.compile(r"((grand|row|column) )?(totals?|sums?|count|all|degree|σ|∑):?")
_SAY_FITTING = f"add the line '# {FORM}: {FITTING}'"


@lru_cache(maxsize=1024)
def mark_of(cell: str) -> str:
    word = plain(cell)
    return _WORDS.get(word) or {0.0: ZERO, 1.0: ONE, 2.0: TWO, None: TEXT}.get(number_in(word), TEXT)


PROBLEM_VALUES = Vocabulary(
    mark_of,
    MAX_MESSAGES * MAX_RECEIVERS,
    f"{MAX_MESSAGES:,} messages and {MAX_RECEIVERS:,} receivers",
    blank_means=ZERO,
    packs=True,
)


def problem_table(file: InputFile, form: str) -> ValueTable:
    table = find_values(file, PROBLEM_VALUES, partial(_are_labels, file, form))
    table.require_values("write 1 for wants, x for holds and 0 for lacks")
    return _without_margins(table)


def matrix_problem(table: ValueTable, form: str) -> Pattern:
    """`form` is what the file's form line states, if it has one."""
    with table.file.blamed():
        require_size(len(table.columns), len(table.rows))
    marks = [row.replace(BLANK, ZERO).replace(TWO, HELD) for row in table.marks]
    if _is_adjacency(table, marks, form):
        _require_same_order(table)
        problem, kind = _from_adjacency(table, marks), f"an {ADJACENCY}"
    else:
        problem, kind = _from_fitting(table, marks), f"a {FITTING}"
    remark = "" if any(problem.holds) else ", in which nothing is held"
    return replace(problem, read_as=table.reading(kind, remark))


def refuse_other_readings(table: ValueTable, problem: Pattern) -> None:
    """For a file without a form line, whose `table` makes a sound `problem` but could be something else."""
    marks = table.marks
    used = set().union(*marks)
    this = f"this could be a matrix of {problem.title}"
    form = FITTING if used & {TWO, HELD} or len(marks) != problem.K else ADJACENCY
    settle = (
        f"{'save it as text and ' if table.file.npy else ''}add the line '# {FORM}: {form}' for the matrix"
    )
    last_labels = *table.row_labels[-1:], *table.column_labels[-1:]
    if HELD not in used and _could_be_pairs(table):
        cause = f"{this}, or a list of {count(len(marks), 'pair')} of nodes; {settle}, or {SAY_DIRECTION}"
    elif problem.K == 1 and (not used <= {ONE, HELD} or (len(marks) == 1 and table.skipped)):
        cause = f"{this}, or a list of numbers; {settle}, or write a row for each receiver"
    elif {"wants", "holds"} <= set(_folded(table.column_labels)):
        cause = f"{this}, or the numbers of what each wants and holds; {settle}, or write a list like (1|2)"
    elif marks[0] == TWO * 2 and len(marks) == 3 and HELD in used:
        cause = f"{this}, or one of 2 x 2 under its size; {settle}, or remove the size"
    elif TWO in used and any("*" in row.cells for row in table.rows):
        cause = f"{this} in which both * and 2 mean held, or a placement delivery array; {settle}"
    elif table.stored_as and TWO in used and len(marks) == problem.K and set(_diagonal(marks)) == {ZERO}:
        cause = f"{this} in which 2 means held, or a graph with weights; {settle}, or make the weights 1"
    elif totals := [label for label in last_labels if _TOTAL.fullmatch(label.casefold())]:
        cause = f"{this}, or one with totals under the label {shown(totals[0])}; {settle}, or remove them"
    elif form == FITTING and problem.K > 1 and not any(problem.holds):
        cause = f"{this} in which nothing is held, or an {ADJACENCY} that lacks a row or a column; {settle}"
    elif _is_stack(table, problem):
        cause = f"{this}, or several matrices with gaps between them; {settle}, or keep only one"
    else:
        return
    raise table.file.error(cause)


def _is_stack(table: ValueTable, problem: Pattern) -> bool:
    """Whether gaps between the lines divide the rows into squares, in each of which row k wants column k."""
    rows, K = table.rows, problem.K
    after_gaps = [n for n in range(1, len(rows)) if rows[n].line > rows[n - 1].line + 1]
    squares = problem.wanted == tuple(range(K)) * (len(after_gaps) + 1)
    return bool(after_gaps) and squares and after_gaps == list(range(K, len(rows), K))


def _could_be_pairs(table: ValueTable) -> bool:
    """Whether each row could be two nodes and perhaps a weight, or a node and those that it holds."""
    if table.row_labels and table.row_labels == table.column_labels:
        return False
    whole = [[cell.removesuffix(":") for cell in row.cells if cell] for row in table.rows]
    if all(len(row) > 1 and mark_of(row[0]) == mark_of(row[1]) == TEXT for row in whole):
        first, second = ({row[n] for row in whole} for n in (0, 1))
        return len(table.columns) == 1 or bool(first & second)
    if any(whole_number_in(row[0]) is None for row in whole) or any(BLANK in row for row in table.marks):
        return False
    values = [[row.cells[column] for column in table.columns[:4]] for row in table.rows]
    views = [whole, values] if table.row_labels else [whole]
    return any(_are_pairs([list(map(number_in, row[:4])) for row in view], table) for view in views)


def _are_pairs(rows: list[list[float | None]], table: ValueTable) -> bool:
    """Whether rows of two or three numbers make sense as a graph. A 2 x 2 adjacency matrix does not count."""
    widths = {len(row) for row in rows}
    loops = any(row[0] == row[1] for row in rows if len(row) > 1)
    if widths == {2}:
        small_adjacency = len(rows) == len(table.columns) == 2 and not any(2 in row for row in rows)
        return not (small_adjacency and (loops or table.row_labels or table.column_labels))
    if widths != {3} or loops or (len(rows) == 3 and all(row[n] == 1 for n, row in enumerate(rows))):
        return False
    adjacency_lists = all(set(row) == {one[0] for one in rows} for row in rows) and len(rows) == 3
    return all(row[2] for row in rows) or (adjacency_lists and all(len(set(row)) == 3 for row in rows))


def _are_labels(file: InputFile, form: str, numbering: Numbering) -> bool:
    """Numbers up to 2 are also values, so the rest of the table has to settle what they are."""
    numbers, rest = numbering.numbers, "".join(numbering.rest)
    leaves_adjacency = len(numbering.rest) == len(numbers) and not {TWO, HELD} & set(rest)
    if TEXT in numbering.marks:
        return len(numbers) > 2 and (counts_up(numbers) or leaves_adjacency)
    if len(numbers) == 3 and len(numbering.rest) != 2 and (counts_up(numbers) or leaves_adjacency):
        if any(row.marks.count(ONE) > 1 for row in numbering.rows):
            return True
        way_out = "write x for the 2"
    elif len(numbers) == 2 and counts_up(numbers) and not form:
        stray_two = TWO in numbering.marks and HELD in rest and TWO not in rest
        if not (stray_two or (leaves_adjacency and BLANK not in rest)):
            return False
        way_out = _SAY_FITTING
    else:
        return False
    raise file.error(
        f"{', '.join(map(str, numbers))} could be labels, or the values of a "
        f"{'message' if numbering.column else 'receiver'}; remove the labels, or {way_out}",
        numbering.rows[0].line,
        numbering.column,
    )


def _without_margins(table: ValueTable) -> ValueTable:
    """Drops the empty columns that are margins, and refuses any that could also be an unused message."""
    file, marks = table.file, table.marks
    used = set().union(*marks)

    def doubt(column: int, purpose: str) -> InputError:
        cause = f"this empty column could be {purpose}, or a message that nobody wants or holds"
        return file.error(f"{cause}; remove it, or put a 0 in it", *table.rows[0].place(column))

    width = len(table.columns) + len(table.margins)
    if (
        not table.row_labels
        and used <= {ONE, BLANK}
        and len(marks) < width <= len(marks) + len(file.empty_rows)
    ):
        raise file.error(
            "this empty row could be a gap, or a receiver that holds nothing; remove it, or put a 0 in it",
            file.empty_rows[0],
        )
    filled = [c for c in table.columns if any(row.marks[c] != BLANK for row in table.rows)]
    if table.column_labels:
        if ZERO in used and not table.row_labels and table.columns[0] < filled[0]:
            raise doubt(table.columns[0], "for labels")
        return table
    empty = sorted({*table.margins, *table.columns} - {*filled})
    trimmed = replace(table, columns=filled, margins=empty)
    square = len(filled) == len(marks) and set(_diagonal(trimmed.marks)) in ({ONE}, {ZERO})
    if square and (ZERO in used or not empty or (file.empty_rows and empty == list(table.margins))):
        return trimmed
    if square or (table.margins and not (ZERO in used and used & {TWO, HELD})):
        raise doubt([*table.margins, *empty][0], "a margin")
    if ZERO not in used and table.spaced and not table.row_labels:
        texts = dict(file.lines)
        if len({re.sub(r"\S+", HELD, texts[row.line].rstrip()) for row in table.rows}) > 1:
            raise file.error(
                "spaces could separate the cells, or stand for empty ones; write 0 for a lacked message",
                table.rows[0].line,
            )
    return table


def _diagonal(marks: list[str]) -> str:
    return "".join(row[k] for k, row in enumerate(marks))


def _is_adjacency(table: ValueTable, marks: list[str], form: str) -> bool:
    if form == FITTING:
        return False
    if len(marks) != len(table.columns) or any(HELD in row for row in marks):
        if form == ADJACENCY:
            raise table.file.error(f"an {ADJACENCY} must be square, and have only 0 and 1")
        return False
    diagonal = _diagonal(marks)
    if len(set(diagonal)) == 1:
        return True
    odd = diagonal.index(min(ONE, ZERO, key=diagonal.count))
    cause = "the diagonal of an adjacency matrix must be all 0 or all 1"
    if diagonal[odd] == ONE:
        cause += f", and here receiver {odd} holds the message that it wants"
    if all(row.count(ONE) <= 1 for row in marks):
        cause += f"; if it is a fitting matrix with nothing held, {_SAY_FITTING}"
    else:
        cause += "; as a fitting matrix, it would have a receiver that wants two messages"
    raise table.error(odd, odd, cause)


def _from_fitting(table: ValueTable, marks: list[str]) -> Pattern:
    for n, row in enumerate(marks):
        if row.count(ONE) > 1:
            raise table.error(
                n,
                row.index(ONE, row.index(ONE) + 1),
                f"receiver {n} wants two messages, as this is its second 1; write x for a held message, "
                f"or make the {len(marks):,} x {len(row):,} table a square adjacency matrix of 0 and 1",
            )
    return Pattern(
        len(table.columns),
        tuple(row.index(ONE) if ONE in row else None for row in marks),
        tuple(tuple(k for k, mark in enumerate(row) if mark == HELD) for row in marks),
        table.row_labels,
        table.column_labels,
    )


def _from_adjacency(table: ValueTable, marks: list[str]) -> Pattern:
    """Nodes that are named by numbers go in their numeric order, as in any graph."""
    order = list(range(len(marks)))
    numbers = [whole_number_in(label) for label in table.column_labels or table.row_labels]
    agree = [whole_number_in(label) for label in table.row_labels] in ([], numbers)
    if agree and len(set(numbers) - {None}) == len(order):
        order.sort(key=lambda node: numbers[node] or 0)
    holds = (
        tuple(k for k, other in enumerate(order) if marks[node][other] == ONE and other != node)
        for node in order
    )
    labels = (tuple(axis[node] for node in order if axis) for axis in (table.row_labels, table.column_labels))
    return Pattern(len(order), tuple(range(len(order))), tuple(holds), *labels)


def _require_same_order(table: ValueTable) -> None:
    """Row k wants column k, so its label must not point to another column: `b` to `B`, or `R2` to `x2`."""
    for keys_of in _folded, _endings:
        rows, columns = keys_of(table.row_labels), keys_of(table.column_labels)
        if counts_up([*map(whole_number_in, rows)]) and counts_up([*map(whole_number_in, columns)]):
            return  # one side may count from 0 and the other from 1
        for k, key in enumerate(rows):
            if key and key in columns and key != columns[k]:
                by_label, by_place = table.column_labels[columns.index(key)], table.column_labels[k]
                raise table.file.error(
                    f"receiver {shown(table.row_labels[k])} could want the message of its label, or that of "
                    f"its place: {shown(by_label)} or {shown(by_place)}; put rows and columns in the same "
                    f"order, or if each 1 marks a wanted message, {_SAY_FITTING}",
                    table.rows[k].line,
                )


def _folded(labels: Sequence[str]) -> list[str]:
    return [label.casefold() for label in labels]


def _endings(labels: Sequence[str]) -> list[str]:
    """The last number or word of each label, if that tells them apart."""
    endings = [
        (re.findall(r"[1-9][0-9]*|0(?![0-9])|[^\W\d_]+", label) or [""])[-1] for label in _folded(labels)
    ]
    return endings if len(set(endings)) == len(endings) else []
