"""A user's file as numbered lines, however it was saved."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from gen.errors import InputError

MAX_BYTES = 64 * 2**20
MAX_LINES = 250_000

_BYTE_ORDER_MARKS = {  # UTF-32's first, since one begins like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMPY_START = b"\x93NUMPY"
_NOT_TEXT = {
    rb"PK\x03\x04": "a workbook or an archive; save the sheet as CSV, or the array with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"MATLAB [57]\.[03] MAT": "a MAT-file; write the matrix with writematrix",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ": "compressed; unpack it",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run any code; write the graph as GraphML",
    rb"%PDF-": "a PDF document; copy the table into a text file",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w-]+)""")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_LINE_END = re.compile("\r{0,2}\n|[\r\x85\u2028\u2029]")
_CODE_FENCE = re.compile(r"```\w*")
_EMPTY_ROW = re.compile(r'[ "]*[\t,;][\t,; "]*')
COMMENT = re.compile(r'\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|"#(?=\s*form\s*:))')
"""Begins a comment. It leaves out a spreadsheet's errors, such as #REF!, and takes in a quoted form line."""


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class InputFile:
    name: str
    lines: list[Line] = field(default_factory=list)
    """All but the blank ones and the comments."""
    comments: list[Line] = field(default_factory=list)
    empty_rows: list[int] = field(default_factory=list)
    """The numbers of the lines that have only separators."""
    guessed_encoding: str = ""
    npy: bytes = b""
    """The content of a NumPy file, which has no lines."""
    line_word: str = "line"
    """What an error calls a line."""

    @property
    def text(self) -> str:
        """The text for a parser. Comments above the data become empty lines, so line numbers stay right."""
        first, last = self.lines[0].number, self.lines[-1].number
        texts = dict(self.lines) | {number: text for number, text in self.comments if number > first}
        return "\n".join(texts.get(number, "") for number in range(1, last + 1))

    def error(self, cause: str, line: int | None = None, column: int | None = None) -> InputError:
        place = [
            f"{word} {number}" for word, number in ((self.line_word, line), ("column", column)) if number
        ]
        return InputError(f"{', '.join([self.name, *place])}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name before any `InputError`."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from error

    def notes(self, key: str) -> list[Line]:
        """What follows `# key:` in each comment that begins so."""
        pattern = re.compile(rf"{COMMENT.pattern}\s*{key}\s*:(.*)", re.IGNORECASE)
        found = ((line.number, pattern.match(line.text)) for line in self.comments)
        return [Line(number, match[1].strip(' \t,;"')) for number, match in found if match]

    def note(self, key: str) -> Line | None:
        return next(iter(self.notes(key)), None)

    def reading(self, form: str, skipped: Iterable[str] = ()) -> str:
        """The `read as` line, for a `form` with its size."""
        parts = [form]
        if listed := ", ".join(skipped):
            parts.append(f"skipped {listed}")
        if self.guessed_encoding:
            parts.append(f"the encoding {self.guessed_encoding} is a guess (UTF-8 needs none)")
        return "; ".join(parts)


def open_input(path: str | os.PathLike[str]) -> InputFile:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{path!r} is not the name of a file")
    file = InputFile(os.fsdecode(path))
    content = _content(file)
    if content.startswith(_NUMPY_START):
        file.npy = content
        return file
    text, file.guessed_encoding = _decoded(file, content)
    lines = _LINE_END.split(_INVISIBLE.sub("", text), MAX_LINES)
    if len(lines) > MAX_LINES and lines[-1].strip():
        raise file.error(f"the file has more than the limit of {MAX_LINES:,} lines")
    for number, line in enumerate(lines, 1):
        if _EMPTY_ROW.fullmatch(line):
            file.empty_rows.append(number)
        if line.strip() and not _CODE_FENCE.fullmatch(line):
            (file.comments if COMMENT.match(line) else file.lines).append(Line(number, line))
    if not file.lines:
        raise file.error("the file has only comments" if file.comments else "the file is empty")
    return file


def shown(text: str) -> str:
    """Users' text in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def skipped_titles(titles: list[Line]) -> list[str]:
    """For the `read as` line."""
    if len(titles) > 3:
        return [f"{len(titles):,} lines of title (lines {titles[0].number} to {titles[-1].number})"]
    return [f"the title {shown(text.strip())} (line {number})" for number, text in titles]


def _content(file: InputFile) -> bytes:
    try:
        with open(file.name, "rb") as opened:
            size = os.fstat(opened.fileno()).st_size  # 0 for a pipe
            content = opened.read(MAX_BYTES + 1) if size <= MAX_BYTES else b""
    except (OSError, ValueError) as error:
        raise file.error(f"cannot read the file: {getattr(error, 'strerror', error)}") from error
    if max(size, len(content)) > MAX_BYTES:
        raise file.error(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return content


def _decoded(file: InputFile, content: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding if that was a guess."""
    for start, kind in _NOT_TEXT.items():
        if re.match(start, content):
            raise file.error(f"the file is {kind}")
    guess = ""
    wide = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if not wide and content.count(0) > len(content) / 8:  # UTF-16 without a mark: digits have a zero byte
        wide = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
        guess = "UTF-16"
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise file.error(f"the file is not text, or is damaged at byte {error.start}") from error
        text, guess = _from_code_page(content.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise file.error("the file is not text: it has zero bytes")
    return text, guess


def _from_code_page(content: bytes) -> tuple[str, str]:
    if declared := _XML_ENCODING.match(content):
        with suppress(LookupError, ValueError):
            return content.decode(declared[1].decode()), ""
    # Bytes that Windows-1252 lacks are spelled out, so that different names stay different.
    return content.decode("cp1252", "backslashreplace"), "Windows-1252"
