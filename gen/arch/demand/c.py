"""The C library of a demand design, and its check against the model."""

import struct
import zlib
from functools import partial

from gen.arch.demand.cases import Case, Cases
from gen.arch.demand.memory import BLOCK_BYTES, ENTRY_BYTES, LACKING, WANTED, PieceStore
from gen.code.demand import DemandModel, header_bytes
from gen.contract.files import CParts
from gen.contract.findings import Check
from gen.emit.c.parts import array, defines, template
from gen.errors import CheckError, InputError
from gen.support.built_library import Buffer, BuiltLibrary

VECTOR_BYTES = 64
"""The most bytes that the C adds in one instruction. The cases have lengths around it."""
TERM, MEMORY, NUMBER = struct.Struct("3I"), struct.Struct("PN2I"), struct.Struct("I")
"""The layouts of `NAME_term`, `NAME_memory` and `uint32_t` on this computer."""


def demand_library(model: DemandModel) -> CParts:
    constants = {
        "NAME_PACKET_BYTES": (model.packet_bytes, "P: the longest piece"),
        "NAME_TERMS": (model.terms, "T: the most pieces in a frame"),
        "NAME_HEADER_BYTES": (header_bytes(model.terms), "the longest header"),
        "NAME_FRAME_BYTES": (model.frame_bytes, "the longest frame"),
        "NAME_SLOT_BYTES": (-(-model.packet_bytes // BLOCK_BYTES) * BLOCK_BYTES, "P, rounded up to 64"),
    }
    own = partial(template, package=__package__)
    source = [template("xor.c"), _crc_tables(), own("crc.c"), own("frames.c")]
    return CParts([defines(constants), own("frames.h")], source, [partial(_check_library, model)])


def _crc_tables() -> str:
    def rows(zeros: int) -> list[str]:
        ones = 0xFFFFFFFF
        return [f"0x{zlib.crc32(bytes([byte]) + bytes(zeros), ones) ^ ones:08X}" for byte in range(256)]

    return (
        "/* The CRC-32 register after one byte, from a start of 0. */\n"
        + array("uint32_t", "crc_of_byte", rows(0))
        + "\n/* The same after 1, 2, ... 7 further zeros. A processor of 16 bits has no room for these. */\n"
        + "#if SIZE_MAX > 0xFFFF\n"
        + array("uint32_t", "crc_ahead", [item for zeros in range(1, 8) for item in rows(zeros)])
        + "#endif\n"
    )


def _check_library(model: DemandModel, library: BuiltLibrary) -> Check:
    """Runs the cores' cases, except those that need a bus: flagged frames, and gaps in `tkeep`."""
    library.expect_constant(model.packet_bytes, "PACKET_BYTES")
    library.expect_constant(model.terms, "TERMS")
    library.expect_constant(model.frame_bytes, "FRAME_BYTES")
    store = PieceStore(model.packet_bytes, pieces=1000, index=1, first_slot=100)
    cases = Cases(model, VECTOR_BYTES, model.packet_bytes, store)
    made = [case for case in cases.for_encoder() if case.gives]
    taken = [case for case in cases.for_decoder() if not case.flagged and not case.gap]
    held = {
        number: b"".join(store.blocks[entry + n] for n in range(-(-model.packet_bytes // BLOCK_BYTES)))
        for number, entry in store.entries.items()
        if entry != WANTED
    }
    for case in made:
        _check_making(model, library, case, held)
    memory = _filled_memory(model, library, store, held)
    for case in taken:
        _check_taking(model, library, case, memory, held, store.entries.keys() - held.keys())
    return Check((), len(made) + len(taken), f"{len(made) + len(taken)} good and bad frames")


def _check_making(model: DemandModel, library: BuiltLibrary, case: Case, held: dict[int, bytes]) -> None:
    terms = model.terms_of(case.gives)
    packed = b"".join(TERM.pack(*term) for term in terms)
    pieces = [held[term.number][: term.length] for term in terms]
    library.expect(terms[0].check, "check", terms[0].number, pieces[0], terms[0].length)
    header, frame = library.buffer(len(case.packet)), library.buffer(len(case.gives))
    library.expect(header.size, "make_header", packed, len(terms), header, header.size)
    header.expect(case.packet, f"the header for {case.name}")
    library.expect("NO_ROOM", "make_frame", packed, pieces, len(terms), frame, frame.size - 1)
    library.expect(frame.size, "make_frame", packed, pieces, len(terms), frame, frame.size)
    frame.expect(case.gives, f"the frame for {case.name}")


def _filled_memory(
    model: DemandModel, library: BuiltLibrary, store: PieceStore, held: dict[int, bytes]
) -> Buffer:
    """A `NAME_memory` that the library itself has filled with the entries and pieces of `store`."""
    image = library.buffer(bytes((max(store.blocks) + 1) * BLOCK_BYTES))
    memory = library.buffer(MEMORY.pack(image.address, image.size, store.index, store.pieces))
    for number, entry in store.entries.items():
        if entry == WANTED:
            library.expect(0, "set_entry", memory, number, WANTED)
        else:
            library.expect(0, "store_piece", memory, number, entry, held[number], model.packet_bytes)
    library.expect(LACKING, "get_entry", memory, store.pieces)
    first, size = store.entry_address(0), store.pieces * ENTRY_BYTES
    if image.read()[first : first + size] != store.read(first, size):
        raise CheckError("the index that it wrote is not in the cores' layout")
    return memory


def _check_taking(
    model: DemandModel,
    library: BuiltLibrary,
    case: Case,
    memory: Buffer,
    held: dict[int, bytes],
    wanted: set[int],
) -> None:
    frame = case.packet, len(case.packet)
    number, piece = library.buffer(NUMBER.size), library.buffer(model.packet_bytes)
    terms, found, result = [], None, 0
    try:
        terms = model.terms_of(case.packet)
        found = model.decode(case.packet, held, wanted)
    except InputError:
        result = library.constant("BAD_CHECK" if terms else "BAD_FRAME")
    content = found[1] if found else b""
    library.expect(result or len(content), "take_frame", memory, *frame, number, piece, piece.size)
    piece.expect(content, f"the piece for {case.name}")
    number.expect(NUMBER.pack(found[0]) if found else b"", f"the number for {case.name}")

    listed = library.buffer(model.terms * TERM.size)
    library.expect(len(terms) or "BAD_FRAME", "read_terms", *frame, listed)
    listed.expect(b"".join(TERM.pack(*term) for term in terms), f"the terms of {case.name}")
    if found:
        piece, pieces = library.buffer(len(content)), [held.get(term.number) for term in terms]
        lengths = [model.packet_bytes] * len(terms)
        library.expect(piece.size, "recover", *frame, pieces, lengths, piece, piece.size)
        piece.expect(content, f"the piece for {case.name}")
