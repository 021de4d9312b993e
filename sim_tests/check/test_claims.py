"""What a run says of its checks must be true of small and unusual designs too."""

import pytest

from gen import CheckError, Design, InputError, generate
from gen.arch.demand.simulate import check_core
from gen.arch.packet import simulate
from gen.check.amaranth_core import AmaranthCore
from gen.emit.verilog import core_sources
from gen.emit.vhdl import Vhdl


class Tied:
    """`core`, with one of its inputs tied to `value`."""

    def __init__(self, core, port, value):
        self.core, self.inputs, self.outputs = core, core.inputs, core.outputs
        place = sum(list(core.inputs.values())[: list(core.inputs).index(port)])
        self.mask, self.bits = (1 << core.inputs[port]) - 1 << place, value << place

    def clock(self, inputs):
        return self.core.clock(inputs & ~self.mask | self.bits)


@pytest.mark.parametrize(
    ("port", "value", "symptom"),
    [
        ("m_axi_rresp", 0, "piece_lost pulsed"),
        ("pieces", 2**32 - 1, "leaves the index"),
    ],
)
def test_a_demand_decoder_of_one_term_meets_read_errors_and_the_end_of_the_index(port, value, symptom):
    design = Design(arch="demand", terms=1, packet_bytes=4, width=32)
    with pytest.raises(CheckError, match=symptom):
        check_core(Tied(AmaranthCore(design.decoder()), port, value), "decoder", design.model, 4)


def test_a_packet_design_without_decoders_claims_none_of_their_checks(monkeypatch):
    monkeypatch.setattr(simulate, "_check_cores", lambda *_: None)
    packet = Design(3, 1, 0, arch="packet", packet_bytes=8, repair=1, receivers="none").architecture
    check = packet.check_verilog({"encoder": "not read"}, None)
    assert check.how.endswith("with stalls, bad packets and a reset")


def test_demand_cores_are_not_told_to_drop_their_architecture_for_a_proof(tmp_path):
    with pytest.raises(InputError, match=r"; drop --prove$"):
        generate(Design(arch="demand"), tmp_path, prove=True)


def test_vhdl_is_printed_from_the_netlists_of_the_verilog_which_printing_leaves_alone():
    design = Design(3, 1, 0, arch="stream")
    verilog, lowered = core_sources(design), design.architecture.netlists()
    Vhdl(design).texts("")
    assert design.architecture.netlists() is lowered
    assert core_sources(design) == verilog
