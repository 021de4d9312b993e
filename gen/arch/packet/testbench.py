"""The traffic that tests packet cores, in the testbench and on a board."""

import random
from collections.abc import Mapping, Sequence

import numpy as np
from amaranth.lib import wiring

from gen.arch.coded.architecture import CodeDesign
from gen.arch.packet.rough_link import Round, repairable_round, some_epoch
from gen.code.frames import PacketModel
from gen.code.headers import LAYOUTS
from gen.contract.cores import Core
from gen.emit.testbench import hashes
from gen.emit.vector_bench import Script, vector_bench
from gen.emit.vector_table import noise_bytes
from gen.support.wording import count
from hdl.packet.decoding.plan import DecoderPlan
from hdl.selftest.vector_tester import Trial, VectorTester
from hdl.selftest.vectors import Noise, Vector

ROUND_NUMBERS = 0xFFFE, 0xFFFF, 0, 1
BEATS = 20_000  # the aim for all cores together; a design with very many packets gets more
OTHER_FRAMES = 16  # in each round, a decoder hears up to this many frames that it does not need
BOARD_PACKETS = 60  # a table of more rows would take block RAM
BOARD_ROUND_NUMBERS = 0x5555, 0xAAAA, 0x3333, 0xCCCC, 0x0F0F, 0xF0F0
ANSWERS = {"s_axis_side": "m_axis_request"}
NOT_HELD = Vector(b"", user=1)


class _NoiseRound:
    """A round whose packets the tester computes, and the vectors that carry them."""

    def __init__(self, stamp: int, lengths: Sequence[int], first_seed: int) -> None:
        self.stamp = stamp
        self.packets = [Noise(first_seed + k, length) for k, length in enumerate(lengths)]

    def sent(self) -> list[Vector]:
        return [Vector(packet, user=self.stamp, dest=k) for k, packet in enumerate(self.packets)]

    def requests(self, plan: DecoderPlan) -> list[Vector]:
        return [Vector(self.stamp << 16 | k) for k in plan.messages]

    def answers(self, plan: DecoderPlan) -> list[Vector]:
        return [Vector(self.packets[k]) for k in plan.messages]

    def received(self, message: int) -> Vector:
        return Vector(self.packets[message], user=self.stamp)


def packet_testbench(
    design: CodeDesign, model: PacketModel, plans: Mapping[int, DecoderPlan], round_clocks: int
) -> str:
    """`plans` has the emitted decoders, by receiver. No core may take `round_clocks` for a round."""
    K, P = design.problem.K, model.packet_bytes
    packets = len(ROUND_NUMBERS) * (K + sum(len(plan.messages) + len(plan.frames) for plan in plans.values()))
    usual = min(P, max(2, BEATS // packets) * model.word_bytes + 1)
    rounds, frames = [], []
    for n, number in enumerate(ROUND_NUMBERS):
        lengths = _mixed_lengths(n * K, K, usual)
        if n % 2 == 0:
            lengths[-1] = P
        epoch = some_epoch(model) >> n // 3  # the sender restarts before the last round
        rounds.append(round := _NoiseRound(epoch << 16 | number, lengths, n * K))
        contents = [noise_bytes(packet, model.width) for packet in round.packets]
        frames.append(Round.of(model, round.stamp, contents).frames)

    sent = [vector for round in rounds for vector in round.sent()]
    dropped = [[Vector(Noise(0, P + 1))]]
    if model.frame_format == 1:  # a round's number counts in message 0 alone, so the others carry a wrong one
        sent = [vector._replace(user=vector.user ^ 0x5A5A) if vector.dest else vector for vector in sent]
    elif K > 1:
        dropped.append([Vector(b"", user=0), Vector(b"", user=1 << 47, dest=1)])
    encoding = {
        "s_axis": [*(vector for faulty in dropped for vector in faulty), *sent],
        "m_axis": [Vector(each[index]) for each in frames for index in model.runs.sent_order()],
    }
    encoder, *decoders = design.cores
    scripts = [Script(encoder, encoding, {"framing_error": len(dropped)})]
    for core, (receiver, plan) in zip(decoders, plans.items(), strict=True):
        scripts.append(_decoder_script(core, plan, receiver, rounds, frames, model))
    summary = f"the encoder and {count(len(decoders), 'decoder')} on {len(rounds)} rounds"
    return vector_bench(design, scripts, summary, patience=round_clocks, answers=ANSWERS)


def _decoder_script(
    core: Core,
    plan: DecoderPlan,
    receiver: int,
    rounds: Sequence[_NoiseRound],
    frames: Sequence[Sequence[bytes]],
    model: PacketModel,
) -> Script:
    """Round 0 lacks a held packet, round 1 a frame. Round 2 has flagged and repeated frames.

    Round 3 is sound in format 1. In format 2 it is out of order, and loses frames that can be rebuilt.
    """
    N, wanted = model.code.length, model.code.problem.require_wanted(receiver)
    heard = sorted({*plan.frames, *(hashes(np.arange(OTHER_FRAMES) + wanted) % N).tolist()})
    incomplete = [Vector(frames[1][j]) for j in heard if j != plan.frames[-1]]
    repeated = []
    for frame in (frames[2][j] for j in plan.frames):
        spoilt = frame[: model.header_bytes] + bytes(byte ^ 0xFF for byte in frame[model.header_bytes :])
        repeated += [Vector(spoilt, user=1), Vector(frame), Vector(frame)]
    first, last = ([Vector(frames[n][j]) for j in heard] for n in (0, 3))
    if model.frame_format == 2:
        last = list(map(Vector, repairable_round(model, receiver, frames[3], random.Random(receiver))))

    asking = rounds[0], rounds[2], rounds[3]
    answers = [vector for round in asking for vector in round.answers(plan)]
    traffic = {
        "s_axis": first + incomplete + repeated + last,
        "m_axis_request": [vector for round in asking for vector in round.requests(plan)],
        "s_axis_side": [NOT_HELD, *answers[1:]] if answers else [],
        "m_axis": [round.received(wanted) for round in (asking[1:] if answers else asking)],
    }
    # A decoder that holds nothing cannot lose round 0, and one that hears nothing of round 1 cannot miss it.
    return Script(core, traffic, {"round_lost": bool(answers) + bool(incomplete)})


def packet_tester(
    design: CodeDesign,
    model: PacketModel,
    plans: Mapping[int, DecoderPlan],
    round_clocks: int,
    cores: Sequence[wiring.Component],
) -> VectorTester:
    """A round of full packets for each decoder, and then rounds of mixed lengths.

    The link loses a frame that the decoder does not need. With repair frames it loses R needed ones instead,
    but not in the first round, in which a rebuilt frame could cancel the flipped bit.
    """
    K, N, P = design.problem.K, design.code.length, model.packet_bytes
    positions = {index: n for n, index in enumerate(model.runs.sent_order())}
    trials = []
    for n, number in enumerate(BOARD_ROUND_NUMBERS[: max(2, BOARD_PACKETS // K)]):
        epoch = number * 0x1_0001 if model.frame_format == 2 else 0
        round = _NoiseRound(epoch << 16 | number, _mixed_lengths(n * K, K, P) if n else [P] * K, first_seed=0)
        encoding = {"s_axis": round.sent()}
        for turn, (receiver, plan) in enumerate(plans.items()):
            decoding = {
                "m_axis_request": round.requests(plan),
                "s_axis_side": round.answers(plan),
                "m_axis": [round.received(design.problem.require_wanted(receiver))],
            }
            unneeded = sorted(set(range(N)) - set(plan.frames))
            indices = plan.frames[: model.repair] if n and model.repair else unneeded[:1]
            lost = tuple(positions[index] for index in indices)
            trials.append(Trial(encoding, decoding, frames=len(positions), lost=lost, turn=turn))
    first = plans[design.receivers[0]]
    # The lowest bit of `lengths`, in a frame that is a term of that receiver's length.
    flip = positions[first.frames[first.in_length.index(1)]], 8 * (LAYOUTS[model.frame_format].size - 1)
    return VectorTester(cores[0], cores[1:], trials, flip=flip, patience=round_clocks, answers=ANSWERS)


def _mixed_lengths(first: int, packets: int, longest: int) -> list[int]:
    """A quarter of the packets have no byte or one, a quarter have `longest`, and the rest lie between."""
    return [
        (0, 1, longest, longest)[drawn % 8] if drawn % 8 < 4 else drawn // 8 % (longest + 1)
        for drawn in hashes(~np.arange(first, first + packets)).tolist()
    ]
