"""Small codes with their traffic, and a bench for their cores."""

from functools import cache

from gen.arch.stream.schedule import stream_schedule
from gen.check.amaranth_core import AmaranthCore
from gen.check.netlist_core import NetlistCore
from gen.check.simulate_stream import BlockBench, BlockInputs
from gen.code.constructions import build_code
from gen.code.model import Model
from hdl.axi import AxiStreamWrapper
from hdl.stream.decoder import StreamDecoder
from hdl.stream.encoder import StreamEncoder
from sim_tests.verilog_tools import read_back

WIDTH = 8
AXI_PREFIXES = {"i": "s_axis", "side": "s_axis_side"}


class Case:
    """A code, with random blocks and what the model makes of them."""

    def __init__(self, *problem):
        self.code = build_code(*problem)
        self.K = self.code.problem.K
        self.schedule = stream_schedule(self.code)
        self.model = Model(self.code, width=WIDTH)

    def encoder(self):
        return StreamEncoder(self.schedule, WIDTH)

    def decoder(self):
        return StreamDecoder(self.schedule, WIDTH)

    def block(self, seed):
        return self.model.random_messages(1, seed)[0]

    def messages(self, seed):
        return self.block(seed).ravel().tolist()

    def broadcast(self, seed):
        return self.model.encode(self.block(seed)).tolist()

    def side(self, seed, k):
        return self.model.side_information(k, self.block(seed)).ravel().tolist()

    def result(self, seed, k):
        return self.block(seed)[k].tolist()

    def decoder_inputs(self, jobs):
        """The keyword arguments of `Rig.queue` for each (seed, receiver)."""
        inputs = {"i": [self.broadcast(seed) for seed, _ in jobs], "receivers": [k for _, k in jobs]}
        return inputs | ({"side": [self.side(*job) for job in jobs]} if self.code.problem.held else {})


case = cache(Case)


def verilog_of(core):
    """Many times as fast as Amaranth's simulator, but it takes a second or two to make."""
    return NetlistCore(read_back({"core": AxiStreamWrapper(core)})["core"])


class Rig(BlockBench):
    """A bench for a stream core, with its streams by their Amaranth names."""

    def __init__(self, core, seed=0, *, length=None, simulator=AmaranthCore):
        if length is None:
            length = core.schedule.dimension if isinstance(core, StreamDecoder) else core.schedule.length
        super().__init__(simulator(core), "core", core.latency, length, seed=seed)
        self.inputs = dict(zip(("i", "side"), self.sources.values(), strict=False))
        self.stall_on_last = 0

    @property
    def frames(self):
        return [packet.data for packet in self.sink.packets]

    def stall(self, chances):
        """One chance for all ports, or one for each by name."""
        for name, end in (self.inputs | {"o": self.sink}).items():
            end.stall = chances.get(name, 0) if isinstance(chances, dict) else chances

    def queue(self, receivers=(), **frames):
        """Frames by port. Each ends with `last`, whatever its length."""
        for name, symbols in frames.items():
            chosen = iter(receivers)
            for frame in symbols:
                self.send(BlockInputs("", {AXI_PREFIXES[name]: frame}, next(chosen, None)))

    def run(self, clocks=1):
        for _ in range(clocks):
            if self.stall_on_last:
                self.sink.stall = self.stall_on_last * (self.sink.open_beats == self.length - 1)
            super().run()

    def finish(self):
        self.drain(quiet=self.latency + 10, within=50_000)

    def restart(self):
        """One clock of reset. Forgets all that was sent and seen."""
        self.reset()
        self.sink.take()
        self.errors.clear()


def exchange(core, *, stall=0, stall_on_last=0, wary=False, seed=0, length=None, **frames):
    """Send `frames`, run until the core has long been silent, and return the rig."""
    rig = Rig(core, seed, length=length)
    rig.stall(stall)
    rig.sink.wary = wary
    for end in rig, *rig.sources.values():
        end.stall_on_last = stall_on_last
    rig.queue(**frames)
    rig.finish()
    return rig
