"""A user's stock Yosys flow on one emitted file: the packing survives, and the netlist matches the model."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from gen.design import Design
from gen.emit import testbench
from gen.facts.families import FAMILIES
from gen.netlist.synthesised import Netlist
from gen.support.programs import find_program
from sim_tests.fpga.cell_models import cell_models
from sim_tests.fpga.flows import without_memory_mapping
from sim_tests.verilog_tools import run_icarus, write_design

# What follows the synthesis command only lets us count and simulate its result.
SCRIPT = """
design -reset
read_verilog {core.file}
{synth} -top {core.module}
setattr -mod -unset keep_hierarchy
flatten -noscopeinfo
write_verilog -noattr {core.module}.netlist.v
json -o {core.module}.json {core.module}
"""


class Flow(NamedTuple):
    combinational: Design
    pipelined: Design
    folder: Path

    def luts(self, design, core):
        module = json.loads((self.folder / f"{core.module}.json").read_text())["modules"][core.module]
        return Netlist(design.family, module).luts

    def simulate(self, design, work, change=lambda netlist: netlist):
        netlists = "".join((self.folder / f"{core.module}.netlist.v").read_text() for core in design.cores)
        (work / "netlists.v").write_text(cell_models(design.target) + change(netlists))
        files = ["netlists.v", self.folder / testbench.testbench_file(design)]
        return run_icarus(files, work, top=testbench.testbench_module(design), standard="2012")


@pytest.fixture(scope="module", params=FAMILIES)
def flow(request, tmp_path_factory):
    family, folder = FAMILIES[request.param], tmp_path_factory.mktemp("stock")
    designs = (
        Design(27, 8, 5, width=2, target=family.name, receivers="13", name="plain"),
        Design(22, 7, 3, width=3, target=family.name, receivers="none", name="piped", pipeline=1),
    )
    script = ""
    for design in designs:
        write_design(design, folder)
        for core in design.cores:
            synth = without_memory_mapping(family.synth.split()[0], core.module)
            script += SCRIPT.format(core=core, synth=synth)
    (folder / "stock.ys").write_text(script)
    find_program("yosys").run(["-q", "stock.ys"], folder, "stock.log")
    return Flow(*designs, folder)


def planned_luts(design, core):
    return design.width * len(core.network.gates)


def test_luts_are_width_times_the_planned_gates(flow):
    design = flow.combinational
    for core in design.cores:
        assert flow.luts(design, core) == planned_luts(design, core)


def test_registers_add_luts_only_for_the_valid_bits_of_ice40(flow):
    design = flow.pipelined
    (core,) = design.cores
    allowed = core.latency if design.target == "ice40" else 0
    assert 0 <= flow.luts(design, core) - planned_luts(design, core) <= allowed


@pytest.mark.parametrize("kind", ["combinational", "pipelined"])
def test_netlists_match_the_model(flow, kind, icarus, tmp_path):
    result = flow.simulate(getattr(flow, kind), tmp_path)
    assert result.returncode == 0 and "PASS" in result.stdout, result.stdout


def test_a_wrong_lut_in_the_netlist_is_noticed(flow, icarus, tmp_path):
    def clear_first_lut(netlist):
        return re.sub(r"INIT\(\d+'h\w\w+\)", "INIT(0)", netlist, count=1)

    result = flow.simulate(flow.combinational, tmp_path, clear_first_lut)
    assert result.returncode != 0 and "FAIL" in result.stdout, result.stdout
