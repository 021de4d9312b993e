"""Files as numbered pieces, and the memory that the cores read."""

import random
import struct

import pytest

from gen import InputError
from gen.caching.library import Library
from gen.caching.planner import plan_caches

FILES = {name: random.Random(0).randbytes(size) for name, size in (("a", 250), ("b/c", 0), ("d é", 300))}


@pytest.fixture
def library(tmp_path):
    for name, data in FILES.items():
        (path := tmp_path / "files" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return Library.from_folder(tmp_path / "files", packet_bytes=100)


def test_the_pieces_join_up_to_the_files(library):
    for each in library, Library(FILES, 100):
        assert [each.pieces_of(name) for name in each.names] == [range(3), range(0), range(3, 6)]
        assert {name: b"".join(map(each.piece, each.pieces_of(name))) for name in each.names} == FILES


@pytest.mark.parametrize("address", [0, 4096])
def test_memory_has_an_index_and_a_slot_for_each_held_piece(library, tmp_path, address):
    placement = plan_caches(2, "1/2")
    held = library.cached_by(placement, 0)
    assert held == [n for n in range(6) if n % 2 in placement.holds(0)] == [0, 2, 4]
    library.write_memory(tmp_path / "memory", held, library.pieces_of("a"), address=address)
    memory = (tmp_path / "memory").read_bytes()
    entries = struct.unpack_from("<6I", memory)
    assert entries[1::2] == (1, 0, 0) and min(entries[::2]) >= 2
    for number in held:
        start = 64 * entries[number] - address
        assert memory[start : start + 128] == library.piece(number).ljust(128, b"\0")
    assert library.index(held, [1], address=address) == memory[:24]


def test_mistakes_are_named(library, tmp_path):
    (tmp_path / "files" / "a").write_bytes(b"short")
    (tmp_path / "empty").mkdir()
    mistakes = {
        "no file 'x'": lambda: library.pieces_of("x"),
        "at most 5": lambda: library.piece(6),
        "has become shorter": lambda: library.piece(0),
        "wanted has the piece 6": lambda: library.index([], [6]),
        "multiple of 64": lambda: library.index([], address=32),
        "38 address bits": lambda: library.index([0], address=(1 << 38) - 128),
        "not a folder": lambda: Library.from_folder(tmp_path / "missing"),
        "has no files": lambda: Library.from_folder(tmp_path / "empty"),
        "bytes or a Path": lambda: Library({"a": "text"}),
        "see from_folder": lambda: Library("films"),
    }
    for words, mistake in mistakes.items():
        with pytest.raises(InputError, match=words):
            mistake()
