"""From a receiver's decoding plan to the tables of its packet decoder, and the clocks that they take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from gen.code.decoding import DecodingPlan, Symbol
from gen.code.gf2 import bits
from hdl.packet.decoder import FINISH_CLOCKS, RESUME_CLOCKS, TAKE_CLOCKS
from hdl.packet.decoding.dealer import ROUTE_CLOCKS
from hdl.packet.decoding.frames import PASS_CLOCKS, PICK_CLOCKS, WRITER_GAP
from hdl.packet.decoding.held import MEASURE_CLOCKS
from hdl.packet.decoding.plan import ADD_CLOCKS, DecoderPlan
from hdl.packet.decoding.sums import SWEEP_CLOCKS
from hdl.packet.format import PacketSizes

FRAME_CLOCKS = TAKE_CLOCKS + ROUTE_CLOCKS + WRITER_GAP + PICK_CLOCKS
"""The most that the decoder spends on a needed frame besides its moves, when the next is right behind it."""
ENDING_CLOCKS = MEASURE_CLOCKS + FINISH_CLOCKS + SWEEP_CLOCKS + RESUME_CLOCKS
"""The most that it spends on a round besides its inputs and the words of its packet."""

BlockTargets = tuple[int, ...]
"""For each word in a block of some input, the receiver's symbols that it is added to, as a bit mask."""


def decoder_plan(plan: DecodingPlan, length: int, sizes: PacketSizes) -> DecoderPlan:
    of_frame, of_held = _own_symbols(plan)
    # A packet of fewer than b words has nothing in its higher symbols.
    exist = (1 << sizes.block_words) - 1
    frames = [(of_frame[j] & exist,) for j in plan.broadcast]
    held = [tuple(of_held.get((k, i), 0) & exist for i in range(sizes.block_words)) for k in plan.messages]

    # On a ring, each message's block is its neighbour's moved by one word: forwards, or back if mirrored.
    words, starts = min((_overlap(order + frames) for order in (held, held[::-1])), key=lambda x: len(x[0]))
    targets: list[int | None] = []
    bounds = [0]
    for mask in words:
        targets += _moves(mask, targets[1 - ADD_CLOCKS :])
        bounds.append(len(targets))
    ends = set(bounds)
    return DecoderPlan(
        length=length,
        frames=plan.broadcast,
        messages=plan.messages,
        first_moves=tuple(bounds[starts[block]] for block in frames + held),
        last_moves=tuple(bounds[starts[block] + len(block)] - 1 for block in frames + held),
        in_length=tuple(block[0] & 1 for block in frames + held),
        targets=tuple(targets),
        ends_word=tuple(int(move + 1 in ends) for move in range(len(targets))),
    )


def ending_clocks(plan: DecoderPlan, sizes: PacketSizes) -> int:
    """What a round of full packets takes after its frames: to add the held packets, and to give its own."""
    blocks, odd_words = divmod(sizes.packet_words, sizes.block_words)
    answers = map(plan.word_clocks, range(len(plan.frames), len(plan.first_moves)))
    adding = sum(
        TAKE_CLOCKS + ROUTE_CLOCKS + blocks * sum(clocks) + sum(clocks[:odd_words]) for clocks in answers
    )
    return adding + sizes.sum_words + ENDING_CLOCKS


def frame_moves(plan: DecoderPlan) -> dict[int, int]:
    """For each frame that the receiver needs, the clocks that a word of it takes."""
    return {j: plan.word_clocks(n)[0] for n, j in enumerate(plan.frames)}


def decoder_clocks(plan: DecoderPlan, sizes: PacketSizes, frame_bytes: Sequence[int]) -> int:
    """The clocks that a round of full packets takes, if frames and answers never keep it waiting."""
    beats = [size // sizes.word_bytes for size in frame_bytes]
    ending, moves = ending_clocks(plan, sizes), frame_moves(plan)

    # When the latest frame has passed the picker, and when the dealer is free. Three rounds are enough.
    picked = dealt = 0
    round_ends = []
    for _ in range(3):
        for j, length in enumerate(beats):
            picked += length + PASS_CLOCKS
            if j in moves:
                picked = max(picked + PASS_CLOCKS, dealt)
                dealt = picked + FRAME_CLOCKS + (length - sizes.header_words) * moves[j]
            if j == plan.frames[-1]:
                dealt += ending
        round_ends.append(dealt)
    return round_ends[-1] - round_ends[-2]


def input_stall(plan: DecoderPlan, sizes: PacketSizes) -> int:
    """The most clocks for which an idle decoder holds up one round. A FIFO needs a word for each."""
    moves = sum(plan.word_clocks(n)[0] for n in range(len(plan.frames) - 1))
    return PASS_CLOCKS * plan.length + FRAME_CLOCKS * len(plan.frames) + moves * sizes.frame_words


def _own_symbols(plan: DecodingPlan) -> tuple[dict[int, int], dict[Symbol, int]]:
    """For each c[j] and each held symbol, the own symbols that it is a term of, as a bit mask.

    This is back substitution: where a step cancels an own symbol, it gets that symbol's terms instead. On a
    ring most of them cancel, which leaves fewer additions on the whole than the steps themselves have.
    """
    of_own = {step.symbol: 1 << step.symbol for step in plan.steps}
    of_frame: dict[int, int] = defaultdict(int)
    of_held: dict[Symbol, int] = defaultdict(int)
    for step in reversed(plan.steps):
        mask = of_own[step.symbol]
        for i in step.own:
            of_own[i] ^= mask
        for j in step.sum.broadcast:
            of_frame[j] ^= mask
        for symbol in step.side:
            of_held[symbol] ^= mask
    return of_frame, of_held


def _overlap(blocks: Iterable[BlockTargets]) -> tuple[list[int], dict[BlockTargets, int]]:
    """Lays `blocks` out in one list, overlapping them as far as it can, and says where each starts."""
    words: list[int] = []
    starts: dict[BlockTargets, int] = {}
    first_seen: dict[int, int] = {}
    for block in blocks:
        if len(block) == 1 and block[0] in first_seen:
            starts[block] = first_seen[block[0]]
        elif block not in starts:
            candidates = range(max(0, len(words) - len(block)), len(words) + 1)
            start = starts[block] = next(n for n in candidates if tuple(words[n:]) == block[: len(words) - n])
            for mask in block[len(words) - start :]:
                first_seen.setdefault(mask, len(words))
                words.append(mask)
    return words, starts


def _moves(mask: int, before: Sequence[int | None]) -> Iterator[int | None]:
    """The moves of one word. It takes a clock even if it is not needed, and waits while its sums are busy."""
    waiting = list(bits(mask))
    if not waiting:
        yield None
    while waiting:
        target = next((symbol for symbol in waiting if symbol not in before), None)
        if target is not None:
            waiting.remove(target)
        before = [*before, target][1 - ADD_CLOCKS :]
        yield target
