"""AXI4-Stream traffic for a simulated core, clock by clock.

    bench = Bench(AmaranthCore(encoder), "encoder", stall=0.1)  # or a NetlistCore of its Verilog
    bench.sources["s_axis"].send([1, 2, 3], dest=4)
    bench.drain(quiet=encoder.latency, within=1000)
    (packet,) = bench.sinks["m_axis"].take()

Streams are found by their port names. Every input that a core should ignore is driven with garbage.
"""

import itertools
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gen.errors import CheckError, InputError
from gen.support.progress import track
from gen.support.wording import count

FieldValues = int | Sequence[int | None] | None
"""One value for all beats, or one for each. None is garbage."""


class ClockedCore(Protocol):
    """A core in some simulator. A *bus* is an integer with all its inputs or outputs, the first lowest."""

    inputs: dict[str, int]
    """The width of each port, `aresetn` included and `aclk` not."""
    outputs: dict[str, int]

    @property
    def clock(self) -> Callable[[int], int]:
        """Applies the input bus for a clock, and returns the output bus just before the closing edge."""


class _Field(NamedTuple):
    """A port's place on a bus."""

    offset: int
    width: int

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.offset


@dataclass(frozen=True)
class Received:
    """The beats that left a core up to a `tlast`, or one beat of a stream that has no `tlast`."""

    fields: dict[str, list[int]]
    """For `data`, `keep` and so on, the value in each beat."""
    start: int
    """The clock in which the first beat was first offered."""
    end: int
    """The clock in which the last beat was taken."""

    @property
    def data(self) -> list[int]:
        return self.fields["data"]


class StreamSource:
    """Offers queued beats to a core, and holds each until it is taken."""

    def __init__(self, fields: dict[str, _Field], ready: _Field, rng: random.Random, stall: float) -> None:
        self.stall = stall
        """The chance of a pause, in each clock before a beat."""
        self.stall_on_last = 0.0
        """The chance of a pause before a last beat, if that is higher."""
        self.last_taken = -1
        """The clock in which the core last took a beat."""
        self._valid = fields.pop("valid").mask
        self._fields = fields
        self._payload = sum(field.mask for field in fields.values())
        self._last = fields["last"].mask if "last" in fields else 0
        self._ready = ready.mask
        self._rng = rng
        self._beats: deque[int] = deque()
        self._offering = False

    @property
    def waiting(self) -> int:
        """How many beats the core has yet to take."""
        return len(self._beats)

    def send(self, data: Sequence[int | None], **others: FieldValues) -> None:
        """Queue beats. Unless given, `last` marks the final one, `keep` is full and other fields are 0."""
        columns: dict[str, FieldValues] = {"data": data}
        if "keep" in self._fields:
            columns["keep"] = (1 << self._fields["keep"].width) - 1
        if self._last:
            columns["last"] = [n == len(data) - 1 for n in range(len(data))]
        beats = [self._valid] * len(data)
        for name, values in (columns | others).items():
            offset, width = self._fields[name]
            column = values if isinstance(values, Sequence) else [values] * len(data)
            known = [self._rng.getrandbits(width) if value is None else value for value in column]
            if any(value >> width for value in known):
                raise InputError(f"a value of {name} does not fit its {width} bits")
            beats = [beat | value << offset for beat, value in zip(beats, known, strict=True)]
        self._beats.extend(beats)

    def send_bytes(
        self,
        content: bytes,
        *,
        empty_last: bool = False,
        gap: Iterable[int] = (),
        flagged: bool | None = None,
        **others: FieldValues,
    ) -> None:
        """Queue a packet with `keep`, and garbage in the bytes not kept.

        With `empty_last`, a packet of whole words ends in a further beat of no bytes. The bytes at the
        positions in `gap` are not kept either, which is a fault unless they are the last.
        If `flagged` is given, it is the last beat's `user`, and the other beats have garbage there.
        """
        size = self._fields["keep"].width
        stop = len(content) + 1 if empty_last or not content else len(content)
        words = [content[start : start + size] for start in range(0, stop, size)]
        data = [int.from_bytes(word + self._rng.randbytes(size - len(word)), "little") for word in words]
        keep = [(1 << len(word)) - 1 for word in words]
        for position in gap:
            keep[position // size] &= ~(1 << position % size)
        if flagged is not None:
            others["user"] = [*[None] * (len(words) - 1), flagged]
        self.send(data, keep=keep, **others)

    def _drive(self) -> int:
        if self._beats and not self._offering:
            stall = max(self.stall, self.stall_on_last) if self._beats[0] & self._last else self.stall
            self._offering = self._rng.random() >= stall
        if self._offering:
            return self._beats[0]
        return self._rng.getrandbits(self._payload.bit_length()) & self._payload

    def _sample(self, outputs: int, clock: int) -> None:
        if self._offering and outputs & self._ready:
            self._beats.popleft()
            self._offering = False
            self.last_taken = clock

    def _forget(self) -> None:
        self._beats.clear()
        self._offering = False


class StreamSink:
    """Takes beats from a core, and checks that each one holds until then."""

    def __init__(
        self, name: str, fields: dict[str, _Field], ready: _Field, rng: random.Random, stall: float
    ) -> None:
        self.stall = stall
        """The chance that `tready` is low in a clock."""
        self.wary = False
        """Whether `tready` waits to see `tvalid`, as AXI allows. That halves the rate."""
        self.unbroken = False
        """Whether the core has promised never to drop `tvalid` inside a packet."""
        self.packets: list[Received] = []
        self.on_packet: Callable[[Received], object] | None = None
        """Called as each packet ends. It may queue an answer on a source."""
        self.last_offered = -1
        """The last clock in which `tvalid` was high."""
        self._name = name
        self._valid = fields.pop("valid").mask
        self._fields = fields
        self._beat = self._valid | sum(field.mask for field in fields.values())
        self._last = fields["last"].mask if "last" in fields else self._valid
        self._ready = ready.mask
        self._rng = rng
        self._taking = False
        self._stalled = 0
        self._open: list[int] = []
        self._start = 0
        self._just_reset = False

    @property
    def open_beats(self) -> int:
        """How many beats have come since the last packet ended."""
        return len(self._open)

    def take(self) -> list[Received]:
        """The packets since the last call."""
        packets, self.packets = self.packets, []
        return packets

    def bytes_of(self, packet: Received) -> bytes:
        """The packet's content. Only its last beat may be partial, with its bytes first and then zeros."""
        size = self._fields["keep"].width
        *full, last = packet.fields["keep"]
        kept = last.bit_length()
        if any(keep != (1 << size) - 1 for keep in full) or last != (1 << kept) - 1:
            raise CheckError(f"{self._name}_tkeep has a gap in the packet that ends in clock {packet.end}")
        if packet.data[-1] >> 8 * kept:
            raise CheckError(f"{self._name}_tdata is not zero outside tkeep in clock {packet.end}")
        content = b"".join(word.to_bytes(size, "little") for word in packet.data)
        return content[: len(full) * size + kept]

    def _drive(self) -> int:
        self._taking = self._rng.random() >= self.stall and (not self.wary or self._stalled != 0)
        return self._ready if self._taking else 0

    def _sample(self, outputs: int, clock: int) -> None:
        beat = outputs & self._beat
        if self._stalled and beat != self._stalled:
            raise CheckError(f"{self._name} changed under a stall, in clock {clock}")
        if not beat & self._valid:
            if self.unbroken and self._open:
                raise CheckError(f"{self._name}_tvalid dropped inside a packet, in clock {clock}")
            self._just_reset = False
            return
        if self._just_reset:
            raise CheckError(f"{self._name}_tvalid is high after reset, in clock {clock}")
        self.last_offered = clock
        if not self._stalled and not self._open:
            self._start = clock
        if not self._taking:
            self._stalled = beat
            return
        self._stalled = 0
        self._open.append(beat)
        if beat & self._last:
            self._close(clock)

    def _close(self, clock: int) -> None:
        fields = {
            name: [beat >> offset & (1 << width) - 1 for beat in self._open]
            for name, (offset, width) in self._fields.items()
        }
        self._open = []
        self.packets.append(Received(fields, self._start, clock))
        if self.on_packet:
            self.on_packet(self.packets[-1])

    def _forget(self) -> None:
        self._stalled, self._open, self._just_reset = 0, [], True


class Bench:
    """A source or a sink on each stream of `core`. A broken rule is a `CheckError` that begins with `name`.

    `sidebands` maps each input that is in no stream to the source whose beats carry it as a further field.
    """

    def __init__(
        self,
        core: ClockedCore,
        name: str,
        *,
        stall: float = 0,
        seed: int = 0,
        sidebands: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        self.clock = 0
        self.rng = random.Random(seed)
        self._core = core
        inputs, outputs = _places(core.inputs), _places(core.outputs)
        self._running = inputs.pop("aresetn").mask
        self.sources: dict[str, StreamSource] = {}
        self.sinks: dict[str, StreamSink] = {}
        for prefix in _streams(outputs):
            ready = inputs.pop(f"{prefix}_tready")
            self.sinks[prefix] = StreamSink(
                f"{name}: {prefix}", _pop_fields(outputs, prefix), ready, self.rng, stall
            )
        for prefix in _streams(inputs):
            fields = _pop_fields(inputs, prefix)
            fields |= {
                port: inputs.pop(port) for port, source in (sidebands or {}).items() if source == prefix
            }
            self.sources[prefix] = StreamSource(fields, outputs.pop(f"{prefix}_tready"), self.rng, stall)
        if inputs:
            raise CheckError(f"{name} has inputs that nothing drives: {', '.join(inputs)}")
        self.pulses: dict[str, list[int]] = {port: [] for port in outputs}
        """For each output that is in no stream, the clocks in which it was not zero."""
        self._pulse_masks = {port: field.mask for port, field in outputs.items()}
        self._any_pulse = sum(self._pulse_masks.values())
        self._ends: list[StreamSource | StreamSink] = [*self.sources.values(), *self.sinks.values()]

    def set_stall(self, chance: float) -> None:
        """The same chance of a pause on every stream."""
        for end in self._ends:
            end.stall = chance

    def run(self, clocks: int = 1) -> None:
        for _ in range(clocks):
            inputs = self._running
            for end in self._ends:
                inputs |= end._drive()
            outputs = self._core.clock(inputs)
            for end in self._ends:
                end._sample(outputs, self.clock)
            if outputs & self._any_pulse:
                for port, mask in self._pulse_masks.items():
                    if outputs & mask:
                        self.pulses[port].append(self.clock)
            self.clock += 1

    def run_until(self, done: Callable[[], object], within: int, bar: Iterator[int] | None = None) -> bool:
        """Run until `done()`, for at most `within` clocks. Returns whether it came true.

        Several calls may share a `clock_bar`. Otherwise each has its own.
        """
        for _ in itertools.islice(bar or clock_bar(), within):
            if done():
                return True
            self.run()
        return bool(done())

    def drain(self, quiet: int, within: int) -> None:
        """Run until every beat is taken, every packet has ended, and `quiet` silent clocks have passed."""
        begun = self.clock - 1

        def drained() -> bool:
            sources, sinks = self.sources.values(), self.sinks.values()
            if any(source.waiting for source in sources) or any(sink.open_beats for sink in sinks):
                return False
            busy = [begun, *(source.last_taken for source in sources), *(sink.last_offered for sink in sinks)]
            return self.clock - max(busy) > quiet

        if not self.run_until(drained, within):
            raise CheckError(f"{self.name}: it did not finish its traffic within {within:,} clocks")

    def reset(self) -> None:
        """One clock of reset, with the traffic still running. Drops queued beats and unfinished packets."""
        self._core.clock(sum(end._drive() for end in self._ends))
        self.clock += 1
        for end in self._ends:
            end._forget()


def expect_bytes(what: str, got: bytes, wanted: bytes) -> None:
    """Raise `CheckError` unless the packet that came out, `what`, has the model's bytes."""
    for n, (byte, due) in enumerate(zip(got, wanted, strict=False)):
        if byte != due:
            raise CheckError(f"{what} has {byte:#04x} as byte {n} in simulation, and {due:#04x} in the model")
    if len(got) != len(wanted):
        raise CheckError(
            f"{what} has {count(len(got), 'byte')} in simulation, and {len(wanted):,} in the model"
        )


def clock_bar(expected: int | None = None) -> Iterator[int]:
    """Counts clocks on a terminal: one core may take minutes."""
    return iter(track(itertools.count(), "simulating", expected, "clock"))


def _places(widths: Mapping[str, int]) -> dict[str, _Field]:
    fields, offset = {}, 0
    for port, width in widths.items():
        fields[port] = _Field(offset, width)
        offset += width
    return fields


def _streams(ports: Mapping[str, _Field]) -> list[str]:
    """Sorted, so that the traffic of a seed does not depend on the order of the ports."""
    return sorted(port.removesuffix("_tvalid") for port in ports if port.endswith("_tvalid"))


def _pop_fields(ports: dict[str, _Field], prefix: str) -> dict[str, _Field]:
    names = [port.rpartition("_t")[2] for port in ports if port.rpartition("_t")[0] == prefix]
    return {name: ports.pop(f"{prefix}_t{name}") for name in names}
