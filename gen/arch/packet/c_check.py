"""The C library's functions on frames, against the model."""

import random
import sys

from gen.arch.packet.rough_link import Round, repairable_round, some_epoch, stamps_that_begin_rounds
from gen.code.frames import MAX_FIELD, PacketModel
from gen.code.reception import Reception
from gen.code.runs import RUN_LENGTH
from gen.contract.findings import Check
from gen.support.built_library import Buffer, BuiltLibrary
from gen.support.sequences import sample
from gen.support.wording import count, cuts_in_words

MOST_ROUND_BYTES = 4_000_000
MOST_SYMBOLS_FOR_ALL_ROUNDS = 50_000
MOST_FRAMES = 512
MOST_RUNS = MOST_FRAMES // RUN_LENGTH + 1
MOST_RECEIVERS = 64
SYMBOLS_FOR_ALL_RECEIVERS = 200_000


def check_frames(model: PacketModel, library: BuiltLibrary) -> Check:
    code, served = model.code, model.code.problem.served
    library.expect_constant(model.packet_bytes, "PACKET_BYTES")
    library.expect_constant(model.header_bytes + model.frame_words * model.word_bytes, "FRAME_BYTES")
    rng = random.Random(0)
    longest = min(model.packet_bytes, max(1, MOST_ROUND_BYTES // code.problem.K))
    rounds = []
    for n, lengths in enumerate(_packet_lengths(model, longest, rng)):
        stamp = some_epoch(model) << 16 | (MAX_FIELD + 0x1234 * n) & MAX_FIELD
        rounds.append(Round.of(model, stamp, list(map(rng.randbytes, lengths))))
        _check_sender(model, library, rounds[-1])
    receivers = sample(served, max(3, min(MOST_RECEIVERS, SYMBOLS_FOR_ALL_RECEIVERS // code.symbols)))
    for receiver in receivers:
        _check_receiver(model, library, receiver, rounds, rng)

    decoded = len(receivers)
    cuts = {
        f"frames were decoded for {decoded:,} of {len(served):,} receivers": decoded < len(served),
        f"{MOST_FRAMES} frames of a round were made": model.runs.frames > MOST_FRAMES,
        f"no packet had more than {count(longest, 'byte')}": longest < model.packet_bytes,
    }
    how = f"{count(len(rounds), 'round')} of frames"
    return Check(receivers, len(rounds), how, cuts_in_words("time", cuts))


def _packet_lengths(model: PacketModel, longest: int, rng: random.Random) -> list[list[int]]:
    """For each round: random ones, then those at the edges of a word and of a block, then the longest."""
    K, block = model.code.problem.K, model.code.dimension * model.word_bytes
    edges = [0, 1, model.word_bytes, block - 1, 0, block + 1, longest]
    rounds = [
        [rng.randint(1, longest) for _ in range(K)],
        [min(edges[k % len(edges)], longest) for k in range(K)],
        [longest] * K,
    ]
    return rounds if model.code.symbols <= MOST_SYMBOLS_FOR_ALL_ROUNDS else rounds[:1]


def _check_sender(model: PacketModel, library: BuiltLibrary, sent: Round) -> None:
    epoch, number = divmod(sent.stamp, MAX_FIELD + 1)
    stamp = (epoch, number) if model.frame_format == 2 else (number,)  # as the functions' first arguments
    packets = library.array("give_packet", 1, sent.packets)
    lengths = library.array("give_packet", 2, list(map(len, sent.packets)))
    for j in sample(range(len(sent.frames)), MOST_FRAMES):
        wanted, frame = sent.frames[j], library.buffer(len(sent.frames[j]))
        library.expect("NO_ROOM", "make_frame", *stamp, j, packets, lengths, frame, len(wanted) - 1)
        library.expect(len(wanted), "make_frame", *stamp, j, packets, lengths, frame, len(wanted))
        frame.expect(wanted, "the frame")
        library.expect(number, "frame_round", frame, len(wanted))
    library.expect("BAD_INDEX", "make_frame", *stamp, len(sent.frames), packets, lengths, None, 0)
    if model.frame_format == 1:
        return

    runs, size_bytes = model.runs, library.constant("sizeof(size_t)")
    library.expect_constant(len(runs), "RUNS")
    library.expect_constant(len(runs.members(0)), "RUN_FRAMES")
    library.expect(epoch, "frame_epoch", sent.frames[0], len(sent.frames[0]))
    for run in sample(range(len(runs)), MOST_RUNS):
        members = [sent.frames[j] for j in runs.members(run)]
        frames = [library.buffer(library.constant("FRAME_BYTES")) for _ in members]
        sizes = library.buffer(len(members) * size_bytes)
        library.expect(len(members), "make_run", *stamp, run, packets, lengths, frames, sizes)
        sizes.expect(b"".join(len(due).to_bytes(size_bytes, sys.byteorder) for due in members), "the sizes")
        for n, (frame, due) in enumerate(zip(frames, members, strict=True)):
            frame.expect(due.ljust(max(map(len, members)), b"\0"), f"frame {n} of the run")
    library.expect("BAD_INDEX", "make_run", *stamp, len(runs), packets, lengths, None, None)


def _check_receiver(
    model: PacketModel, library: BuiltLibrary, receiver: int, rounds: list[Round], rng: random.Random
) -> None:
    """One decoder takes a round that stays unfinished, and then `rounds`, each in a random order.

    In format 2 it then takes rounds that lose frames, among strays.
    """
    problem = model.code.problem
    needed_frames, needed_packets = model.needs(receiver)
    flags = library.buffer(problem.K)
    library.expect(0, "needed_packets", receiver, flags)
    held = set(needed_packets)
    flags.expect(bytes(k in held for k in range(problem.K)), "the flags")

    decoder = library.buffer(library.size_of("decoder"))
    library.expect(0, "decoder_init", decoder, receiver)
    complete = library.constant("COMPLETE")
    news = 0
    if needed_frames[1:]:
        earlier = model.with_header(rounds[0].frames[needed_frames[0]], round=rounds[0].stamp - 1 & MAX_FIELD)
        _take(library, decoder, 0, earlier)
        library.expect("INCOMPLETE", "give_packet", decoder, None, None, None, 0)
        news = library.constant("ROUND_LOST")

    def expect_packet(sent: Round) -> None:
        wanted = sent.packets[problem.require_wanted(receiver)]
        packet = library.buffer(len(wanted))
        cache = [content if k in held else None for k, content in enumerate(sent.packets)]
        lengths = list(map(len, sent.packets))
        library.expect(len(wanted), "give_packet", decoder, cache, lengths, packet, len(wanted))
        packet.expect(wanted, f"the packet of receiver {receiver}")

    for sent in rounds:
        *others, last = rng.sample(needed_frames, len(needed_frames))
        _take(library, decoder, "BAD_FRAME", sent.frames[last][:-1])
        spare = rng.randrange(model.code.length)
        for j in others + others[:1] + ([] if spare == last else [spare]):  # one is a repeat
            _take(library, decoder, news, sent.frames[j] + rng.randbytes(j % 3))  # a link may pad it
            library.expect(0, "lacks", decoder, j)
            library.expect(1, "lacks", decoder, last)
            news = 0
        _take(library, decoder, complete, sent.frames[last])
        expect_packet(sent)

    if model.frame_format == 2:
        reception = Reception(model, receiver)
        for stamp, sent in zip(stamps_that_begin_rounds(rounds[-1].stamp), rounds, strict=False):
            frames = sent.restamped(model, stamp).frames
            for frame in repairable_round(model, receiver, frames, rng):
                result = complete * reception.take(frame).complete
                _take(library, decoder, "BAD_FRAME" if model.fault(frame) else result, frame)
            expect_packet(sent)
    decoder.read()  # this checks the guard bytes around it


def _take(library: BuiltLibrary, decoder: Buffer, result: int | str, frame: bytes) -> None:
    library.expect(result, "take_frame", decoder, frame, len(frame))
