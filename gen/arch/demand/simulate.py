"""The default checks of the demand cores against the model: as Amaranth components, and as Verilog text."""

from collections.abc import Iterable, Sequence

from gen.arch.demand.cases import Case, Cases
from gen.arch.demand.memory import CoreWithMemory, PieceStore
from gen.check.netlist_core import NetlistCore
from gen.check.traffic import Bench, ClockedCore, expect_bytes
from gen.code.demand import DemandModel
from gen.errors import CheckError
from gen.support.wording import count

QUIET_CLOCKS = 100
"""A core has finished once its ports are idle for this long. While output is due, it gets longer."""


class DemandBench(Bench):
    """Traffic for either core, with `store` as its memory."""

    def __init__(
        self, core: ClockedCore, name: str, store: PieceStore, *, latency: int = 1, seed: int = 0
    ) -> None:
        self.memory = CoreWithMemory(core, name, store, latency=latency, seed=seed)
        super().__init__(self.memory, name, seed=seed)
        self.source, self.sink = self.sources["s_axis"], self.sinks["m_axis"]
        ((self._pulse_port, self._pulses),) = self.pulses.items()
        self._decodes = "s_axis_tuser" in core.inputs
        self._word_bytes = core.inputs["s_axis_tkeep"]

    def set_stall(self, chance: float) -> None:
        """On the memory's channels too. A memory that stalls also lets the two IDs overtake each other."""
        super().set_stall(chance)
        self.memory.stall, self.memory.interleaves = chance, chance > 0

    def send(self, case: Case) -> None:
        self.source.send_bytes(
            case.packet,
            empty_last=self.rng.random() < 1 / 4,
            gap=[1] if case.gap else [],
            flagged=case.flagged if self._decodes else None,
        )

    def check(self, cases: Sequence[Case]) -> None:
        """Sends `cases` back to back. What comes out, and the pulses, must be theirs and in their order."""
        for case in cases:
            self.send(case)
        self._finish(cases)
        packets, pulses = self.sink.take(), len(self._pulses)
        self._pulses.clear()
        due = [case for case in cases if case.gives]
        what = "piece" if self._decodes else "frame"
        for packet, case in zip(packets, due, strict=False):
            expect_bytes(f"{self.name}: the {what} for {case.name}", self.sink.bytes_of(packet), case.gives)
            if self._decodes and set(packet.fields["user"]) != {case.number}:
                raise CheckError(f"{self.name}: the piece for {case.name} has another number as m_axis_tuser")
            if not self.sink.stall and packet.end - packet.start >= len(packet.data):
                raise CheckError(f"{self.name}: m_axis_tvalid has a gap in the {what} for {case.name}")
        after = f"after {cases[0].name}, " if len(cases) == 1 else ""
        if len(packets) != len(due) or self.sink.open_beats:
            raise CheckError(
                f"{self.name}: {after}{count(len(packets), what)} came out, and the model has {len(due)}"
            )
        if pulses != (pulses_due := sum(case.pulses for case in cases)):
            raise CheckError(
                f"{self.name}: {after}{self._pulse_port} pulsed {count(pulses, 'time')}, and the model has "
                f"{pulses_due}"
            )

    def interrupt(self, cases: Iterable[Case], clocks: int) -> None:
        """Resets the core and its memory, `clocks` after `cases` began to go in."""
        for case in cases:
            self.send(case)
        self.run(clocks)
        self.reset()
        self.sink.take()
        self._pulses.clear()

    def _finish(self, cases: Sequence[Case]) -> None:
        """Runs until the core is at rest. One that hangs is caught by what it has failed to give."""
        memory, begun = self.memory, self.clock
        words = max(max(len(case.packet), len(case.gives)) for case in cases) // self._word_bytes + 1
        due = sum(bool(case.gives) + case.pulses for case in cases)

        def at_rest() -> bool:
            silent = self.clock - max(begun, self.source.last_taken, self.sink.last_offered, memory.last_busy)
            has_all = len(self.sink.packets) + len(self._pulses) >= due and not self.source.waiting
            return silent > QUIET_CLOCKS + (0 if has_all else 2 * words)

        # For the time-out: at most one read for each 12 bytes of a packet, which is the size of a term.
        reads = sum(min(len(case.packet) // 12, 64) + 2 for case in cases)
        if not self.run_until(at_rest, 10 * reads * (words + memory.latency + 10)) or self.source.waiting:
            raise CheckError(f"{self.name}: it did not finish its traffic")


def check_core(core: ClockedCore, name: str, model: DemandModel, longest: int) -> int:
    """Runs every case with pieces of up to `longest` bytes, and returns how many there are.

    They come once with stalls everywhere, and once at full speed. The component, whose simulation is slow,
    gets the long pieces only the second time.
    """
    made = Cases(model, core.inputs["s_axis_tkeep"], longest)
    cases = made.for_decoder() if "s_axis_tuser" in core.inputs else made.for_encoder()
    bench = DemandBench(core, name, made.store, latency=3)
    short = [case for case in cases if max(len(case.packet), len(case.gives)) < longest / 2] or cases
    bench.reset()
    bench.set_stall(1 / 3)
    bench.interrupt(short, 150)
    bench.check(cases if isinstance(core, NetlistCore) else short)
    bench.set_stall(0)
    bench.check(cases)
    if isinstance(core, NetlistCore):
        # A register that lacks its reset shows only if its junk is of the harmful kind, so try several times.
        for n in range(12):
            core.scramble()
            bench.reset()
            bench.check(short[n::6] or short)
    return len(cases)
