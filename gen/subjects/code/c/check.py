"""The C library's functions on blocks, against the model."""

import numpy as np

from gen.code.linear import Code
from gen.code.model import Model
from gen.contract.findings import Check
from gen.errors import CheckError
from gen.support.built_library import BuiltLibrary
from gen.support.sequences import sample
from gen.support.wording import count, cuts_in_words

SYMBOL_BYTES = 7, 347
"""The first is shorter than any vector. The second takes every loop of a sum, whatever the vectors' size."""
MOST_BLOCK_BYTES = 16_000_000
MOST_RECEIVERS = 256
SYMBOLS_FOR_ALL_RECEIVERS = 1_000_000
"""A receiver's check takes time in proportion to the symbols in a block."""
MOST_CALLS = 2048
"""Of `encode_one` for a block, and of `held` for all receivers together."""


def check_blocks(code: Code, library: BuiltLibrary) -> Check:
    problem = code.problem
    most = max(3, min(MOST_RECEIVERS, SYMBOLS_FOR_ALL_RECEIVERS // code.symbols))
    receivers = sample(problem.served, most)
    held_calls = MOST_CALLS // max(1, len(receivers))
    _check_sizes(code, library)
    for receiver in receivers:
        _check_holdings(code, library, receiver, held_calls)

    model = Model(code, width=64)
    sizes = SYMBOL_BYTES if code.symbols * SYMBOL_BYTES[-1] <= MOST_BLOCK_BYTES else SYMBOL_BYTES[:1]
    blocks = [_Block(model, library, size) for size in sizes]
    for block in blocks:
        block.check_encoder()
    for receiver in receivers:
        needed = _check_needs(code, library, receiver)
        for block in blocks:
            block.check_decoder(receiver, needed)

    decoded, served = len(receivers), len(problem.served)
    sampled = code.length > MOST_CALLS or any(problem.side_count(k) > held_calls for k in receivers)
    cuts = {
        f"blocks were decoded for {decoded:,} of {served:,} receivers": decoded < served,
        "functions that take an index got a sample of them": sampled,
        f"symbols had only {sizes[0]} bytes": sizes != SYMBOL_BYTES,
    }
    return Check(receivers, len(blocks), count(len(blocks), "random block"), cuts_in_words("time", cuts))


def _check_sizes(code: Code, library: BuiltLibrary) -> None:
    problem = code.problem
    sizes = {
        "MESSAGES": problem.K,
        "RECEIVERS": problem.receiver_count,
        "DIMENSION": code.dimension,
        "LENGTH": code.length,
        "SYMBOLS": code.symbols,
    }
    for name, size in sizes.items():
        library.expect_constant(size, name)
    idle = sorted(set(range(problem.receiver_count + 1)).difference(problem.served))
    for receiver in sample(idle, MOST_RECEIVERS):
        library.expect("BAD_RECEIVER", "wants", receiver)
        library.expect("BAD_RECEIVER", "decode", receiver, None, None, None, 1)
        library.expect("BAD_RECEIVER", "needs", receiver, None, None)


def _check_holdings(code: Code, library: BuiltLibrary, receiver: int, most_calls: int) -> None:
    held = code.problem.side_messages(receiver)
    library.expect(code.problem.require_wanted(receiver), "wants", receiver)
    library.expect(len(held), "held_count", receiver)
    for n in sample(range(len(held)), most_calls):
        library.expect(held[n], "held", receiver, n)
    library.expect("BAD_INDEX", "held", receiver, len(held))
    if library.constant("MAX_SIDE") < len(held) * code.dimension:
        raise CheckError(f"its MAX_SIDE is too small for receiver {receiver}")


def _check_needs(code: Code, library: BuiltLibrary, receiver: int) -> list[int]:
    """Returns the places of what the receiver needs, among the broadcast and then its side information."""
    plan = code.plan(receiver)
    needed = [*plan.broadcast, *(code.side_input(receiver, *symbol) for symbol in plan.side)]
    flags = np.zeros(code.decoder_inputs(receiver), np.uint8)
    flags[needed] = 1
    broadcast, side = library.buffer(code.length), library.buffer(len(flags) - code.length)
    library.expect(0, "needs", receiver, broadcast, side)
    broadcast.expect(flags[: code.length].tobytes(), "the flags of the broadcast")
    side.expect(flags[code.length :].tobytes(), "the flags of the side information")
    return needed


class _Block:
    """Random messages and the model's broadcast, with symbols of `size` bytes, in the library's memory."""

    def __init__(self, model: Model, library: BuiltLibrary, size: int) -> None:
        self._code, self._library, self._size = model.code, library, size
        # For the model, each 8 bytes of a symbol are a block of their own.
        messages = model.random_messages(-(-size // 8), seed=size)
        self._messages, self._broadcast = (
            np.ascontiguousarray(np.moveaxis(words, 0, -1)).view(np.uint8)[..., :size]
            for words in (messages, model.encode(messages))
        )
        self._x = library.buffer(self._messages.tobytes()).rows(model.code.symbols)
        self._c = library.buffer(self._broadcast.tobytes()).rows(model.code.length)

    def check_encoder(self) -> None:
        library, length, size = self._library, self._code.length, self._size
        x = library.array("encode", 0, self._x)
        broadcast = library.buffer(length * size)
        library.call("encode", x, broadcast.rows(length), size)
        broadcast.expect(self._broadcast.tobytes(), "the broadcast")
        for j in sample(range(length), MOST_CALLS):
            symbol = library.buffer(size)
            library.expect(0, "encode_one", j, x, symbol, size)
            symbol.expect(self._broadcast[j].tobytes(), f"c[{j}]")
        library.expect("BAD_INDEX", "encode_one", length, x, broadcast, size)
        library.expect("MISSING_INPUT", "encode_one", 0, x, None, size)

    def check_decoder(self, receiver: int, needed: list[int]) -> None:
        """It must refuse to decode without one of the `needed` inputs, and decode from those alone."""
        library, code, size = self._library, self._code, self._size
        held = self._x.reshape(-1, code.dimension)[list(code.problem.side_messages(receiver))]
        available = np.concatenate([self._c, held.ravel()])
        message = library.buffer(code.dimension * size)
        outputs = library.array("decode", 3, message.rows(code.dimension))

        def decode(result: int | str, given: list[int]) -> None:
            inputs = np.zeros_like(available)
            inputs[given] = available[given]
            library.expect(result, "decode", receiver, *np.split(inputs, [code.length]), outputs, size)

        decode("MISSING_INPUT", needed[1:] if receiver % 2 else needed[:-1])
        message.expect(b"", "the message")
        decode(0, needed)
        message.expect(self._messages[code.problem.require_wanted(receiver)].tobytes(), "the message")
