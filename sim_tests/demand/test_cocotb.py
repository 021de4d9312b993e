"""The emitted Verilog, and its netlist for iCE40, under AXI clients and a memory that we did not write."""

import json
import random
from pathlib import Path

from gen.arch.demand.memory import PieceStore
from gen.support.programs import find_program
from sim_tests.demand.rig import built
from sim_tests.fpga.cell_models import cell_models
from sim_tests.verilog_tools import cocotb_failures


def exchange(core, text, store, packets, expected, folder):
    """The first `expected` packets that the core gives, each with its `tuser`, and how often it pulsed."""
    entries = [(store.entry_address(n), entry.to_bytes(4, "little")) for n, entry in store.entries.items()]
    blocks = [(64 * block, store.blocks[block]) for block in store.filled]
    script = {
        "index": store.index,
        "pieces": store.pieces,
        "memory": [(address, content.hex()) for address, content in entries + blocks],
        "send": [(packet.hex(), flagged) for packet, flagged in packets],
        "packets": expected,
        "outputs": [port.name for port in core.ports if port.direction == "output"],
        "pulse": "framing_error" if core.role == "encoder" else "piece_lost",
        "received": str(folder / "received.json"),
    }
    test_file = Path(__file__).with_name("cocotb_demand.py")
    assert not cocotb_failures(test_file, core.module, text, script, folder)
    found = json.loads((folder / "received.json").read_text())
    return [(bytes.fromhex(content), user) for content, user in found["packets"]], found["pulses"]


def check_link(design, texts, folder, longest):
    """The encoder's frames go to the decoder, which wants the first piece of each. Pieces cross 4 KiB."""
    model, rng = design.model, random.Random(0)
    lengths = [[longest, 70, 1], [1], [65, longest], [9, 9]]
    groups = [
        {10 * n + k: rng.randbytes(size) for k, size in enumerate(row)} for n, row in enumerate(lengths)
    ]
    store = PieceStore(model.packet_bytes, 40, index=2**31, first_slot=2**32 - 1000)
    for group in groups:
        for number, piece in group.items():
            store.hold(number, piece, across_pages=True)
    headers = [model.header({39: b"lacking"}), *map(model.header, groups)]
    encoder, decoder = design.cores
    given, errors = exchange(encoder, texts[0], store, [(h, False) for h in headers], 4, folder / "encoder")
    frames = [frame for frame, _ in given]
    assert (frames, errors) == (list(map(model.encode, groups)), 1)

    wanted = [next(iter(group.items())) for group in groups]
    for number, _ in wanted:
        store.want(number)
    heard = [
        (frames[3], True),
        (frames[3][:-1] + b"?", False),
        *((frame + b"pad", False) for frame in frames),
    ]
    pieces, lost = exchange(decoder, texts[1], store, heard, 4, folder / "decoder")
    assert (pieces, lost) == ([(piece, number) for number, piece in wanted], 1)


def test_the_emitted_cores_under_cocotbext_axi(icarus, tmp_path):
    design, sources, _ = built("default")
    check_link(design, list(sources.values()), tmp_path, longest=1280)


def test_a_synthesised_decoder_does_the_same(icarus, tmp_path):
    """It has every stage of the machine."""
    design, sources, _ = built("narrow")
    encoder, decoder = sources.values()
    (tmp_path / "rtl.v").write_text(decoder)
    script = "read_verilog rtl.v; synth_ice40 -top demand_decoder; write_verilog -noattr netlist.v"
    find_program("yosys").run(["-q", "-p", script], tmp_path, "yosys.log")
    netlist = (tmp_path / "netlist.v").read_text()
    assert "SB_RAM40_4K" in netlist
    check_link(design, [encoder, cell_models("ice40") + netlist], tmp_path, longest=75)
