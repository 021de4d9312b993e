"""Stands in for the Verilog of a core with streams, in a simulated self-test."""

from amaranth import Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.axi import axi_ports


class FlatCore(wiring.Component):
    """The component of `core`, with the ports of its Verilog but no clock."""

    def __init__(self, design, core):
        self.inner = design.architecture.component(core.role, core.receiver)
        self.ports = axi_ports(self.inner)
        super().__init__(
            {"aresetn": In(1)} | {name: flow(len(bits)) for name, (flow, bits) in self.ports.items()}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = ResetInserter(~self.aresetn)(self.inner)
        for name, (flow, bits) in self.ports.items():
            port = getattr(self, name)
            m.d.comb += port.eq(bits) if flow == Out else bits.eq(port)
        return m
