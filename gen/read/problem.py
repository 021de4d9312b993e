"""The file of `--problem`. Its content decides its form."""

import json
import os
import re
from contextlib import suppress
from dataclasses import replace

from gen.code.matrix import MAX_RECEIVERS, require_problem
from gen.code.problem import Pattern, clean_label
from gen.errors import InputError
from gen.read.arrays import read_array
from gen.read.cells import BLANK, SAMPLE_LINES, TEXT
from gen.read.file import InputFile, open_input
from gen.read.forms import (
    GRAPH_FORMS,
    MATRIX_FORMS,
    PLACEMENT,
    SAY_DIRECTION,
    refuse_unread_forms,
    stated_form,
)
from gen.read.graph import Graph, graph_problem
from gen.read.graph_formats import read_graph_format
from gen.read.graph_lists import GraphLines
from gen.read.lists import read_lists
from gen.read.matrices import (
    HELD,
    ONE,
    PROBLEM_VALUES,
    ZERO,
    mark_of,
    matrix_problem,
    problem_table,
    refuse_other_readings,
)


def read_problem(path: str | os.PathLike[str]) -> Pattern:
    """The problem in a file; its `read_as` says in which form. An `InputError` names the place and cause."""
    file = open_input(path)
    problem = _in_any_form(file, stated_form(file))
    with file.blamed():
        require_problem(problem)
    receivers = _noted_labels(file, "receiver labels", problem.receiver_count) or problem.receiver_labels
    messages = _noted_labels(file, "message labels", problem.K) or problem.message_labels
    if (receivers, messages) == (problem.receiver_labels, problem.message_labels):
        return problem
    return replace(problem, receiver_labels=receivers, message_labels=messages)


def _in_any_form(file: InputFile, form: str) -> Pattern:
    """First try the formats that can be recognised for certain, and then plain lines."""
    refuse_unread_forms(file)
    if form == PLACEMENT:
        raise file.error(f"its form line says {form}, so it is no problem: give it as --placement")
    if table := read_array(file, PROBLEM_VALUES):
        if form in GRAPH_FORMS:
            raise file.error(f"the file is a matrix in {table.stored_as}, but its form line says {form}")
        table.require_values("a matrix has 0 and 1, or 2 for holds; save pairs of nodes as text")
        problem = matrix_problem(table, form)
        if not form:
            refuse_other_readings(table, problem)
        return problem
    if graph := read_graph_format(file):
        return graph_problem(file, graph, form)
    if form in GRAPH_FORMS:
        lines = GraphLines(file, form)
        return graph_problem(file, lines.marked() or lines.bare(), form)
    if listed := read_lists(file):
        return listed
    if form in MATRIX_FORMS:
        return matrix_problem(problem_table(file, form), form)
    return _matrix_or_graph(file)


def _matrix_or_graph(file: InputFile) -> Pattern:
    """Plain lines without a form line are read as a matrix and as a graph. Only one reading may succeed."""
    rows = _last_rows(file)
    is_matrix = _resembles_matrix(rows)
    graph = graph_error = None
    if not _is_wide_matrix(rows):
        lines = GraphLines(file, "")
        try:
            marked = lines.marked()
        except InputError:
            if not is_matrix:
                raise
        else:
            if marked:
                return graph_problem(file, marked, "")
            graph, graph_error = _bare_graph(lines)
    if graph and len(graph.pairs) > MAX_RECEIVERS and not is_matrix:  # too many lines for a matrix
        return graph_problem(file, graph, "")

    try:
        table = problem_table(file, "")
        problem = matrix_problem(table, "")
    except InputError as error:
        if graph_error and not is_matrix:
            raise graph_error from None
        if graph and not is_matrix:
            return graph_problem(file, graph, "")
        if not graph or {mark_of(node) for pair in graph.pairs for node in pair[:2]} <= {ZERO, ONE, HELD}:
            raise
        if graph.one_way_pair():
            raise InputError(f"{error}. If the file is {graph.form}, add the line {SAY_DIRECTION}") from None
        return graph_problem(file, graph, "")
    with suppress(InputError):
        if graph and graph_problem(file, graph, "") == problem:  # both readings agree
            return problem
    refuse_other_readings(table, problem)
    return problem


def _bare_graph(lines: GraphLines) -> tuple[Graph | None, InputError | None]:
    """The graph, if it has a pair. Or else why it is broken, if the lines seem to be meant as a graph."""
    try:
        graph = lines.bare()
    except InputError as error:
        return None, error if _resembles_graph(lines) else None
    return graph if graph.pairs else None, None


def _last_rows(file: InputFile) -> list[str]:
    """The marks of the first few cells in the last lines, whatever separates them."""
    texts = (line.text[:400] for line in file.lines[-SAMPLE_LINES:])
    cells = (re.findall(r"""[^\s,;|"'\[\]()]+|(?<![^,;])(?=[,;])""", text)[:12] for text in texts)
    return ["".join(map(mark_of, row)) for row in cells]


def _is_wide_matrix(rows: list[str]) -> bool:
    """Whether most rows have four cells of 0, 1, 2 or x. Those cannot all be different nodes."""
    return 2 * sum(len(row.replace(BLANK, "")) > 4 and TEXT not in row[1:] for row in rows) > len(rows)


def _resembles_matrix(rows: list[str]) -> bool:
    """If a file fails both as a matrix and as a graph, this chooses which error the user gets."""

    def is_row(row: str) -> bool:
        all_values = not row.strip(ZERO + ONE + HELD) or (len(row) > 2 and TEXT not in row[1:])
        return all_values or row.count(ZERO) > 1 or (len(row) > 2 and HELD in row)

    return 2 * sum(map(is_row, rows)) >= len(rows)


def _resembles_graph(lines: GraphLines) -> bool:
    """Whether some word or number comes twice, as the nodes of a graph do. It only chooses the error."""
    text = " ".join(line.text[:400] for line in lines.lines[-SAMPLE_LINES:])
    words = re.findall(r"\w+", text)
    return len(set(words)) < len(words) and "..." not in text


def _noted_labels(file: InputFile, key: str, size: int) -> tuple[str, ...]:
    """A saved problem has its labels in comments, where none can be taken for a value."""
    if not (note := file.note(key)) or not note.text.startswith("["):
        return ()
    with suppress(ValueError, RecursionError):
        labels = json.loads(note.text)
        if len(labels) == size and all(isinstance(label, str) for label in labels):
            return tuple(map(clean_label, labels))
    raise file.error(f"the {key} must be a JSON list of {size:,} texts", note.number)
