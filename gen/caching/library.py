"""`Library`: files cut into numbered pieces, and written in the memory layout of the demand cores."""

import io
import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, groupby
from pathlib import Path
from typing import Self

import numpy as np

from gen.caching.arguments import piece_numbers
from gen.caching.array import Integers
from gen.caching.placement import Placement
from gen.code.demand import DEFAULT_PIECE_BYTES, HIGHEST_NUMBER
from gen.errors import InputError, require_integer

ALIGNMENT = 64
"""An entry of the index is its slot's byte address divided by this."""
WANTED = 1
LOWEST_SLOT = 2
"""The entries 0 and 1 stand for a piece that is lacking, and one that is wanted."""


class Library:
    """Files in a fixed order, each cut into pieces of `packet_bytes` and a shorter last one.

    The pieces are numbered from 0 through all the files. So a file that is added at the end leaves the
    numbers of the others, and every filled cache, as they are.
    """

    def __init__(
        self, files: Mapping[str, bytes | os.PathLike[str]], packet_bytes: int = DEFAULT_PIECE_BYTES
    ) -> None:
        """`files` has each name's bytes, or the path of a file, which is read only a piece at a time."""
        self.packet_bytes = require_integer("packet_bytes", packet_bytes, 1)
        if not isinstance(files, Mapping):
            raise InputError(f"files must map names to bytes or Paths, not be {files!r:.60}; see from_folder")
        self._files = dict(files)
        self.sizes = {name: _size(name, file) for name, file in self._files.items()}
        """The bytes of each file, by name."""
        self.names = tuple(self._files)
        self._firsts = [0, *accumulate(-(-size // self.packet_bytes) for size in self.sizes.values())]
        self._ranges = dict(zip(self.names, map(range, self._firsts, self._firsts[1:]), strict=True))
        self.pieces = self._firsts[-1]
        """How many there are. It is the value for the cores' port `pieces`."""
        if self.pieces > HIGHEST_NUMBER:
            raise InputError(f"the files have {self.pieces:,} pieces, but the limit is {HIGHEST_NUMBER:,}")

    @classmethod
    def from_folder(cls, folder: str | os.PathLike[str], packet_bytes: int = DEFAULT_PIECE_BYTES) -> Self:
        """The files in `folder` and below it, in the order of their names, which are like `films/a.mp4`."""
        if not os.path.isdir(folder):
            raise InputError(f"{folder} is not a folder")
        files = {
            path.relative_to(folder).as_posix(): path for path in Path(folder).rglob("*") if path.is_file()
        }
        if not files:
            raise InputError(f"{folder} has no files")
        return cls(dict(sorted(files.items())), packet_bytes)

    def pieces_of(self, name: str) -> range:
        """The numbers of a file's pieces."""
        if name not in self._ranges:
            raise InputError(f"the library has no file {name!r}")
        return self._ranges[name]

    def piece(self, number: int) -> bytes:
        (piece,) = self._read([require_integer("a piece", number, 0, self.pieces - 1)])
        return piece

    def _read(self, numbers: Iterable[int]) -> Iterator[bytes]:
        """A file is opened once for each run of its pieces."""
        for place, run in groupby(numbers, lambda number: bisect_right(self._firsts, number) - 1):
            name = self.names[place]
            file, size = self._files[name], self.sizes[name]
            with open(file, "rb") if isinstance(file, os.PathLike) else io.BytesIO(file) as stream:
                for number in run:
                    start = stream.seek((number - self._firsts[place]) * self.packet_bytes)
                    length = min(self.packet_bytes, size - start)
                    if len(piece := stream.read(length)) < length:
                        raise InputError(f"{name} has become shorter than the {size:,} bytes that it had")
                    yield piece

    def cached_by(self, placement: Placement, user: int) -> list[int]:
        """The numbers of the pieces that `user` caches."""
        cached_rows = np.isin(np.arange(placement.pieces), list(placement.holds(user)))
        return np.flatnonzero(np.resize(cached_rows, self.pieces)).tolist()

    def index(self, held: Iterable[int], wanted: Iterable[int] = (), *, address: int = 0) -> bytes:
        """The index that `write_memory` writes. Other wishes change only this, and not the slots."""
        numbers = self._require_pieces("held", held)
        first_slot, slot = self._first_slot(address), _units(self.packet_bytes)
        if first_slot + len(numbers) * slot > 1 << 32:
            raise InputError(
                f"{len(numbers):,} slots from the address {address:,} do not fit 38 address bits"
            )
        entries = np.zeros(self.pieces, "<u4")
        entries[self._require_pieces("wanted", wanted)] = WANTED
        entries[numbers] = first_slot + slot * np.arange(len(numbers))
        return entries.tobytes()

    def write_memory(
        self,
        path: str | os.PathLike[str],
        held: Iterable[int],
        wanted: Iterable[int] = (),
        *,
        address: int = 0,
    ) -> None:
        """Write a core's memory from the byte `address` on: the index, then a slot for each held piece.

        The core's port `index` is then `address` divided by 64. A piece that is both held and wanted is held.
        """
        numbers = self._require_pieces("held", held)
        index = self.index(numbers, wanted, address=address)
        with open(path, "wb") as memory:
            memory.write(index.ljust(self._first_slot(address) * ALIGNMENT - address, b"\0"))
            for piece in self._read(numbers.tolist()):
                memory.write(piece.ljust(_units(self.packet_bytes) * ALIGNMENT, b"\0"))

    def _first_slot(self, address: int) -> int:
        if require_integer("address", address, 0) % ALIGNMENT:
            raise InputError(f"address must be a multiple of {ALIGNMENT}, not {address}")
        return max(LOWEST_SLOT, _units(address + 4 * self.pieces))

    def _require_pieces(self, what: str, pieces: Iterable[int]) -> Integers:
        numbers = np.unique(piece_numbers(what, [(0, pieces)])[1])
        if len(numbers) and numbers[-1] >= self.pieces:
            raise InputError(
                f"{what} has the piece {numbers[-1]}, but the library has {self.pieces:,} pieces"
            )
        return numbers


def _units(size: int) -> int:
    return -(-size // ALIGNMENT)


def _size(name: str, file: object) -> int:
    if isinstance(file, bytes | bytearray):
        return len(file)
    if not isinstance(file, os.PathLike):
        raise InputError(f"the file {name!r} must be bytes or a Path, not a {type(file).__name__}")
    if not os.path.isfile(file):
        raise InputError(f"{file} is not a file")
    return os.path.getsize(file)
