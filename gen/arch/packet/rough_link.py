"""Rounds for all the checks. In frame format 2 they may lose frames, and come among frames to be ignored."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from gen.code.frames import MAX_FIELD, PacketModel
from gen.code.headers import MAX_EPOCH
from gen.code.reception import LATE_ROUNDS


class Round(NamedTuple):
    """A round's packets, and the frames that the model makes of them."""

    stamp: int
    """What names the round on the ports: its number in bits 15:0, and in format 2 its epoch above that."""
    packets: list[bytes]
    frames: list[bytes]
    """By index."""

    @classmethod
    def of(cls, model: PacketModel, stamp: int, packets: list[bytes]) -> "Round":
        frames = model.encode(stamp & MAX_FIELD, packets, epoch=stamp >> 16)
        return cls(stamp, packets, model.by_index(frames))

    def restamped(self, model: PacketModel, stamp: int) -> "Round":
        """The same packets as another round. Only the headers change, so this is quicker than `of`."""
        fields = {"round": stamp & MAX_FIELD} | ({"epoch": stamp >> 16} if model.frame_format == 2 else {})
        return Round(stamp, self.packets, [model.with_header(frame, **fields) for frame in self.frames])


def some_epoch(model: PacketModel) -> int:
    """An epoch whose four bytes differ, to show a wrong byte order. Format 1 has no epoch, so it gets 0."""
    return 0x89AB_CDEF if model.frame_format == 2 else 0


def repairable_round(
    model: PacketModel, receiver: int, frames: Sequence[bytes], rng: random.Random
) -> list[bytes]:
    """What `receiver` hears of a round's `frames`, which are by index. It is just enough to give its packet.

    The first and the last run that it needs each lose R frames, a needed one among them. Of other runs it
    hears only the needed frames. The runs come in any order, and so do the frames of each, with a repeat.
    After the first frame come strays that it must ignore: a late round's, and those of other designs.
    """
    runs, (needed, _) = model.runs, model.needs(receiver)
    needed_of: dict[int, list[int]] = {}
    for j in needed:
        needed_of.setdefault(runs.run_of(j), []).append(j)
    damaged = {min(needed_of), max(needed_of)} if model.repair else set()
    heard = []
    for run in rng.sample(list(needed_of), len(needed_of)):
        arriving = needed_of[run]
        if run in damaged:
            lost = rng.choice(arriving)
            others = [j for j in runs.members(run) if j != lost]
            arriving = rng.sample(others, len(runs.data_frames(run)))
        first, *rest = rng.sample(arriving, len(arriving))
        heard += [frames[j] for j in (first, first, *rest)]

    # Each stray has other contents than the frame that it poses as, so it would spoil a sum.
    header = model.header(heard[-1])
    stray = model.with_header(heard[-1], lengths=header.lengths ^ 1)
    strays = [
        model.with_header(stray, round=header.round - 1 & MAX_FIELD),
        model.with_header(stray, round=header.round - LATE_ROUNDS & MAX_FIELD),
        model.with_header(stray, tag=(model.tag or 0) ^ 1 << rng.randrange(32)),
    ]
    if runs.frames <= MAX_FIELD:
        strays.append(model.with_header(stray, index=runs.frames, round=header.round + 1 & MAX_FIELD))
    return [heard[0], *strays, *heard[1:]]


def stamps_that_begin_rounds(stamp: int) -> list[int]:
    """Two stamps to follow `stamp`, each of which a decoder must only just take for a new round.

    The first differs in one bit of the epoch alone. The second is one round too far back to count as late.
    """
    epoch, round = divmod(stamp, MAX_FIELD + 1)
    restarted = (epoch ^ MAX_EPOCH + 1 >> 1) << 16
    return [restarted | round, restarted | round - LATE_ROUNDS - 1 & MAX_FIELD]
