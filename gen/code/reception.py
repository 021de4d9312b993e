"""What a receiver of frame format 2 does with each frame. The decoder cores and the C library do the same."""

from collections.abc import Mapping
from typing import NamedTuple

from gen.code.frames import PacketModel
from gen.code.headers import MAX_FIELD

LATE_ROUNDS = 256
"""A frame that is up to so many rounds behind the latest is late. One that is further back is a new round."""


class News(NamedTuple):
    """What one frame changed."""

    round_lost: bool = False
    """It began a round, and the round before still lacked frames."""
    complete: bool = False
    """The round now has all the frames that the receiver needs."""


class Reception:
    """One receiver's progress. It collects the frames of one run at a time, called the *open run*.

    1. A frame that is malformed, of another design, or late, is ignored.
    2. A frame of any round but the latest begins that round.
    3. A frame of a run from which the receiver lacks nothing is ignored.
    4. A frame of any run but the open one opens its run. What was collected of the other run is forgotten,
       except for the frames that the receiver needs.
    5. As soon as all but R frames of the open run are collected, the frames that it lacks are rebuilt.
    """

    def __init__(self, model: PacketModel, receiver: int) -> None:
        self.stamp: int | None = None
        """The epoch and number of the latest round."""
        self.lacking: set[int] = set()
        self._model = model
        self._receiver = receiver
        self._needed, _ = model.needs(receiver)
        self._payloads: dict[int, bytes] = {}
        self._open_run: int | None = None
        self._collected: dict[int, bytes] = {}

    def take(self, frame: bytes) -> News:
        """Take in one frame. The caller must drop those that the link has flagged as bad."""
        runs = self._model.runs
        if self._model.fault(frame) or self._is_late((header := self._model.header(frame)).stamp):
            return News()
        round_lost = header.stamp != self.stamp and bool(self.lacking)
        if header.stamp != self.stamp:
            self.stamp, self.lacking, self._open_run = header.stamp, set(self._needed), None

        run = runs.run_of(header.index)
        if self.lacking.isdisjoint(runs.data_frames(run)):
            return News(round_lost)
        if run != self._open_run:
            self._open_run, self._collected = run, {}
        self._collected.setdefault(header.index, self._model.payload(frame))
        if runs.can_rebuild(run, self._collected):
            self._collected |= runs.rebuild(run, self._collected)
        self._payloads |= {j: self._collected[j] for j in self.lacking.intersection(self._collected)}
        self.lacking.difference_update(self._collected)
        return News(round_lost, complete=not self.lacking)

    def packet(self, held: Mapping[int, bytes]) -> bytes:
        """The receiver's packet of a complete round, from the packets `held`, by message."""
        return self._model.recover(self._receiver, self._payloads, held)

    def _is_late(self, stamp: int) -> bool:
        if self.stamp is None or stamp >> 16 != self.stamp >> 16:
            return False
        return 1 <= (self.stamp - stamp) & MAX_FIELD <= LATE_ROUNDS
