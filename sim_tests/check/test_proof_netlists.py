"""The proof of synthesised netlists, and its cells against Yosys's simulation models."""

import copy
import random
import re
from dataclasses import replace

import pytest

from gen.arch.parallel.proof.algebra import FALSE, TRUE
from gen.arch.parallel.proof.cells import FAMILY_CELLS
from gen.arch.parallel.proof.evaluate import Evaluator
from gen.arch.parallel.proof.lanes import to_circuit
from gen.arch.parallel.proof.prove import prove_netlists
from gen.design import Design
from gen.emit.verilog import core_sources
from gen.errors import CheckError
from gen.facts.families import FAMILIES
from gen.fpga.synth import synthesise
from gen.netlist.reader import read_module
from gen.netlist.synthesised import Netlist
from sim_tests.check.proof_tools import netlist_verilog, only, replay, simulate
from sim_tests.fpga.cell_models import cell_models
from sim_tests.fpga.flows import without_memory_mapping

DATA_PINS = {"ice40": "D", "ecp5": "DI", "gowin": "D", "xc7": "D"}


@pytest.fixture(scope="module", params=FAMILIES)
def synthesised(request, tmp_path_factory):
    """Generic and packed designs, with and without registers, and all their netlists from one run."""
    family = FAMILIES[request.param]
    family = replace(family, synth=without_memory_mapping(family.synth, "batch"))
    designs = {
        "generic": Design(55, 25, 4, name="generic", receivers="27"),
        "generic_piped": Design(27, 8, 5, name="generic_piped", receivers="13", pipeline=1),
        "packed": Design(11, 5, 2, name="packed_plain", receivers="4", width=2, target=family.name),
        "packed_piped": Design(22, 7, 3, name="packed_piped", receivers="9", target=family.name, pipeline=1),
    }
    sources = {name: text for design in designs.values() for name, text in core_sources(design).items()}
    return designs, synthesise(sources, family, tmp_path_factory.mktemp("synth"))


def test_our_netlists_are_proved(synthesised):
    designs, netlists = synthesised
    for design in designs.values():
        assert prove_netlists(design, netlists) is None


def decoder_to_break(synthesised, name):
    designs, netlists = synthesised
    core = designs[name].cores[1]
    netlist = netlists[core.module]
    return only(designs[name], core), Netlist(netlist.family, copy.deepcopy(netlist.module))


def cells_like(netlist, pattern):
    return [cell for cell in netlist.module["cells"].values() if re.fullmatch(pattern, cell["type"])]


def refute_and_replay(design, netlist, folder):
    name = design.cores[0].module
    with pytest.raises(CheckError, match=f"^the {netlist.family.name} netlist of {name} is wrong") as caught:
        prove_netlists(design, {name: netlist})
    verilog = cell_models(netlist.family.name) + netlist_verilog(name, netlist.module)
    replay(design, caught.value, verilog, folder)


@pytest.mark.parametrize("name", ["generic", "packed", "packed_piped"])
def test_one_wrong_bit_of_a_lut_table_is_caught(synthesised, name, icarus, tmp_path):
    design, netlist = decoder_to_break(synthesised, name)
    lut = max(
        cells_like(netlist, r"(SB_)?LUT\d"), key=lambda cell: len(set(map(str, cell["connections"].values())))
    )
    ((key, table),) = lut["parameters"].items()
    lut["parameters"][key] = table[:-1] + "10"[int(table[-1])]
    refute_and_replay(design, netlist, tmp_path)


def test_one_missing_flip_flop_is_caught(synthesised, icarus, tmp_path):
    design, netlist = decoder_to_break(synthesised, "packed_piped")
    result = netlist.module["ports"]["x"]["bits"]
    flip_flops = cells_like(netlist, netlist.family.ff_cells)
    pins = next(cell["connections"] for cell in flip_flops if cell["connections"]["Q"] == result[:1])
    result[0] = pins[DATA_PINS[netlist.family.name]][0]
    refute_and_replay(design, netlist, tmp_path)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda cell: cell.update(type="MYSTERY"), "cell of type MYSTERY"),
        (
            lambda cell: cell["connections"].pop("A" if "A" in cell["connections"] else "I0"),
            "is open or has the wrong width",
        ),
        (lambda cell: cell["parameters"].update(INIT="x1", LUT_INIT="x1"), "is x1, not a number"),
        (lambda cell: cell["parameters"].update(SRMODE="ASYNC"), "SRMODE = ASYNC"),
    ],
)
def test_a_strange_cell_is_not_proved(synthesised, change, reason):
    design, netlist = decoder_to_break(synthesised, "packed")
    change(cells_like(netlist, r"(SB_)?LUT\d")[0])
    with pytest.raises(CheckError, match=f"is not proved: .*{reason}"):
        prove_netlists(design, {design.cores[0].module: netlist})


def luts(most_inputs, output):
    return [(f"LUT{n}", " ".join(f"I{pin}" for pin in range(n)), output) for n in range(1, most_inputs + 1)]


# The type, the inputs, the outputs and any parameters of a sample of each cell. A repeated pin is a bus.
SAMPLES = {
    "ice40": [
        ("SB_LUT4", "I0 I1 I2 I3", "O"),
        ("SB_DFF", "C D", "Q"),
        *((f"SB_DFF{kind}", f"C D {pins}", "Q") for kind, pins in [("E", "E"), ("SR", "R"), ("SS", "S")]),
        *((f"SB_DFFES{pin}", f"C D E {pin}", "Q") for pin in "RS"),
    ],
    "ecp5": [
        ("LUT4", "A B C D", "Z"),
        ("PFUMX", "ALUT BLUT C0", "Z"),
        ("L6MUX21", "D0 D1 SD", "Z"),
        *[("INV", "A", "Z"), ("VLO", "", "Z"), ("VHI", "", "Z")],
        ("TRELLIS_FF", "CLK DI LSR CE", "Q"),
        ("TRELLIS_FF", "CLK DI LSR CE", "Q", ("CEMUX", "1 "), ("REGSET", "SET")),
        ("TRELLIS_FF", "CLK DI LSR CE", "Q", ("CEMUX", "CE"), ("REGSET", "RESET")),
    ],
    "gowin": [
        *luts(4, "F"),
        *((f"MUX2_LUT{n}", "I0 I1 S0", "O") for n in range(5, 9)),
        *[("GND", "", "G"), ("VCC", "", "V"), ("DFF", "CLK D", "Q"), ("DFFE", "CLK D CE", "Q")],
        *((f"DFF{pin[0]}", f"CLK D {pin}", "Q") for pin in ("RESET", "SET")),
        *((f"DFF{pin[0]}E", f"CLK D CE {pin}", "Q") for pin in ("RESET", "SET")),
    ],
    "xc7": [
        *luts(6, "O"),
        *((f"MUXF{n}", "I0 I1 S", "O") for n in (7, 8)),
        *[("INV", "I", "O"), ("GND", "", "G"), ("VCC", "", "P")],
        *((f"FD{pin}E", f"C D CE {pin}", "Q") for pin in "RS"),
        ("SRL16E", "CLK D CE A0 A1 A2 A3", "Q"),
        ("SRLC32E", "CLK D CE A A A A A", "Q Q31"),
    ],
}


def sample_module(family, rng):
    """The family's samples side by side: each input pin has a bit of `i`, each output pin one of `o`."""
    clock, inputs, outputs, cells = 2, [], [], {}
    for kind, input_pins, output_pins, *parameters in SAMPLES[family]:
        connections, parameters = {}, dict(parameters)
        for pin in f"{input_pins} {output_pins}".split():
            net = clock
            if pin not in ("C", "CLK") or kind == "LUT4":
                net = clock + 1 + len(inputs) + len(outputs)
                (outputs if pin in output_pins.split() else inputs).append(net)
            connections.setdefault(pin, []).append(net)
        if lut := re.fullmatch(r"(SB_)?LUT(\d)", kind):
            parameters["LUT_INIT" if lut[1] else "INIT"] = "".join(rng.choices("01", k=1 << int(lut[2])))
        cells[f"u{len(cells)}"] = {"type": kind, "parameters": parameters, "connections": connections}
    ports = {"clk": ("input", [clock]), "i": ("input", inputs), "o": ("output", outputs)}
    return {
        "ports": {name: {"direction": d, "bits": bits} for name, (d, bits) in ports.items()},
        "netnames": {},
        "cells": cells,
    }


@pytest.mark.parametrize("family", FAMILIES)
def test_every_cell_behaves_as_its_simulation_model(family, icarus, tmp_path):
    assert {sample[0] for sample in SAMPLES[family]} == set(FAMILY_CELLS[family])
    rng, clocks, filled = random.Random(1), 400, 100
    module = sample_module(family, rng)
    ports = [(name, port["direction"], len(port["bits"])) for name, port in module["ports"].items()]
    inputs = [{"clk": 0, "i": rng.getrandbits(len(module["ports"]["i"]["bits"]))} for _ in range(clocks)]
    seen = simulate("cells", ports, inputs, cell_models(family) + netlist_verilog("cells", module), tmp_path)

    circuit = to_circuit(read_module("cells", module), FAMILY_CELLS[family], 1)
    evaluator = Evaluator(
        circuit, lambda clock, port, bit: TRUE if inputs[clock][port] >> bit & 1 else FALSE, lambda _: FALSE
    )
    for clock in range(filled, clocks):
        ours = [{FALSE: "0", TRUE: "1"}[evaluator.value(("o", bit), clock)] for bit in range(ports[-1][2])]
        assert "".join(reversed(ours)) == seen[clock]["o"]
