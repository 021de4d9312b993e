"""Matrices in the forms that state their own size: NumPy's `.npy` and MatrixMarket."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gen.read.cells import MAX_CELLS, Row, Vocabulary, number_in, whole_number_in
from gen.read.file import MAX_LINES, InputFile, Line, shown
from gen.read.table import ValueTable

_Cells = list[list[str]]


def read_array(file: InputFile, vocabulary: Vocabulary) -> ValueTable | None:
    """None if the file has neither form."""
    banner = next((line for line in file.comments if "matrixmarket" in line.text.lower()[:16]), None)
    if file.npy:
        cells, form = _numpy_cells(file, vocabulary), "a NumPy array"
    elif banner and banner.text.strip().startswith("%%"):
        cells, form = _matrix_market_cells(file, banner, vocabulary), "MatrixMarket"
    else:
        return None
    rows = [Row(n, row, "".join(map(vocabulary.mark, row))) for n, row in enumerate(cells, 1)]
    return ValueTable(replace(file, line_word="row"), rows, range(len(cells[0])), stored_as=form)


def _require_shape(file: InputFile, shape: tuple[int, ...], vocabulary: Vocabulary) -> None:
    size = " x ".join(f"{side:,}" for side in shape)
    if len(shape) != 2 or min(shape) < 1:
        raise file.error(f"the array has the shape ({size}), but a matrix has rows and columns")
    if shape[0] * shape[1] > vocabulary.most_cells or shape[1] > MAX_CELLS or shape[0] > MAX_LINES:
        raise file.error(f"a matrix of {size} is too large for the limit of {vocabulary.limits}")


def _numpy_cells(file: InputFile, vocabulary: Vocabulary) -> _Cells:
    npy = np.lib.format
    stream = io.BytesIO(file.npy)
    try:
        header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
    except Exception as error:  # NumPy lets through whatever its parser of the header raises
        raise file.error(f"the NumPy array has a damaged header: {shown(str(error))}") from error
    if dtype.kind not in "biuf":
        raise file.error(f"the NumPy array has the type {dtype}; save one of numbers or booleans")
    _require_shape(file, shape, vocabulary)
    if len(file.npy) - stream.tell() != shape[0] * shape[1] * dtype.itemsize:
        raise file.error("the NumPy array is cut short, or more follows it")
    array = np.load(io.BytesIO(file.npy), allow_pickle=False)
    texts: dict[object, str] = {}  # so that equal cells share one string
    return [[texts.get(n) or texts.setdefault(n, str(n)) for n in row.tolist()] for row in array]


def _matrix_market_cells(file: InputFile, banner: Line, vocabulary: Vocabulary) -> _Cells:
    match banner.text.lower().split():
        case [
            "%%matrixmarket",
            "matrix",
            "coordinate" | "array" as storage,
            "real" | "integer" | "unsigned-integer" | "pattern" as field,
            "general" | "symmetric" as symmetry,
        ]:
            pass
        case _:
            raise file.error(
                "a MatrixMarket matrix must be coordinate or array; real, integer or pattern; "
                "and general or symmetric",
                banner.number,
            )
    sizes, *entries = file.lines
    listed, symmetric = storage == "coordinate", symmetry == "symmetric"
    height, width, *stated = _whole_numbers(file, sizes, sizes.text.split(), 3 if listed else 2)
    _require_shape(file, (height, width), vocabulary)
    if symmetric and height != width:
        raise file.error("a symmetric matrix must be square", sizes.number)
    expected = stated[0] if listed else height * (height + 1) // 2 if symmetric else height * width
    if len(entries) != expected:
        raise file.error(
            f"this line promises {expected:,} entries, but {len(entries):,} follow", sizes.number
        )

    cells = [["0"] * width for _ in range(height)]
    by_column = ((i, j) for j in range(width) for i in range(j if symmetric else 0, height))
    places = _listed_places(file, entries, height, width, symmetric) if listed else by_column
    for (i, j), line in zip(places, entries, strict=True):
        values = line.text.split()[2 if listed else 0 :] + (["1"] if field == "pattern" else [])
        if len(values) != 1 or number_in(values[0]) is None:
            raise file.error(f"{shown(line.text)} is not an entry of this MatrixMarket matrix", line.number)
        cells[i][j] = values[0]
        if symmetric:
            cells[j][i] = values[0]
    return cells


def _listed_places(
    file: InputFile, entries: list[Line], height: int, width: int, symmetric: bool
) -> Iterator[tuple[int, int]]:
    seen = set()
    for line in entries:
        i, j = _whole_numbers(file, line, line.text.split()[:2], 2)
        if not (1 <= i <= height and 1 <= j <= width):
            raise file.error(f"({i}, {j}) is outside the matrix, which counts from 1", line.number)
        if (i, j) in seen or (symmetric and (j, i) in seen):
            raise file.error(f"the entry ({i}, {j}) is given twice", line.number)
        seen.add((i, j))
        yield i - 1, j - 1


def _whole_numbers(file: InputFile, line: Line, words: list[str], expected: int) -> list[int]:
    numbers = [number for word in words if (number := whole_number_in(word)) is not None]
    if not len(words) == len(numbers) == expected:
        raise file.error(f"expected {expected} whole numbers, but found {shown(line.text)}", line.number)
    return numbers
