"""A simulated receiver: a packet decoder, with a cache that answers its requests."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gen.check.traffic import Bench, ClockedCore, Received
from gen.errors import CheckError
from hdl.packet.format import FIELD_BITS


class Outcome(NamedTuple):
    """All that a decoder did."""

    packets: list[tuple[int, bytes]]
    """Each with its round."""
    requests: list[tuple[int, int]]
    """The round and the message."""
    rounds_lost: int


class Receiver(Bench):
    """`cache` holds packets by round and message. It answers any other request with "I do not have it"."""

    def __init__(self, core: ClockedCore, name: str, *, stall: float = 0, seed: int = 0) -> None:
        super().__init__(core, name, stall=stall, seed=seed)
        self.cache: dict[tuple[int, int], bytes] = {}
        self.gaps: dict[tuple[int, int], Iterable[int]] = {}
        """For some of those packets, the bytes that the answer leaves out of `tkeep`."""
        self.empty_last = 0.0
        """The chance that a packet of whole words ends in a further, empty beat."""
        self._word_bytes = core.inputs["s_axis_tkeep"]
        self.sinks["m_axis_request"].on_packet = self._answer

    def hold(self, round: int, packets: Mapping[int, bytes]) -> None:
        self.cache |= {(round, message): packet for message, packet in packets.items()}

    def hear(self, frames: Iterable[bytes], *, flagged: bool = False, gap: Iterable[int] = ()) -> None:
        for frame in frames:
            self._send("s_axis", frame, flagged, gap)

    def outcome(self) -> Outcome:
        """What has happened since the last call."""
        sink, packets = self.sinks["m_axis"], []
        for packet in sink.take():
            round, *others = set(packet.fields["user"])
            if others:
                raise CheckError(
                    f"{self.name}: m_axis_tuser changes within the packet that ends in clock {packet.end}"
                )
            packets.append((round, sink.bytes_of(packet)))
        requests = [_asked(request) for request in self.sinks["m_axis_request"].take()]
        pulses, self.pulses["round_lost"] = self.pulses["round_lost"], []
        if any(clock + 1 in pulses for clock in pulses):
            raise CheckError(f"{self.name}: round_lost is high for more than a clock")
        return Outcome(packets, requests, len(pulses))

    def _answer(self, request: Received) -> None:
        packet = self.cache.get(_asked(request))
        junk = self.rng.randbytes(self.rng.randrange(2 * self._word_bytes))
        gap = self.gaps.get(_asked(request), ())
        self._send("s_axis_side", junk if packet is None else packet, packet is None, gap)

    def _send(self, stream: str, content: bytes, flagged: bool, gap: Iterable[int]) -> None:
        empty_last = self.rng.random() < self.empty_last
        self.sources[stream].send_bytes(content, empty_last=empty_last, gap=gap, flagged=flagged)


def _asked(request: Received) -> tuple[int, int]:
    return divmod(request.data[0], 1 << FIELD_BITS)
