"""Stream cores after Yosys's stock flows. That for iCE40 corrupts tables that do not fill their block RAM."""

import random
import re

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen import Design
from gen.emit.verilog import convert, core_sources
from gen.facts.families import FAMILIES
from gen.fpga.synth import synthesise
from gen.support.programs import find_program
from hdl import memory
from sim_tests.fpga.cell_models import cell_models
from sim_tests.verilog_tools import run_icarus, write_design


class Table(wiring.Component):
    def __init__(self, values):
        self.values = values
        super().__init__({"index": In(range(len(values))), "value": Out(range(max(values) + 1))})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.value.eq(memory.read_table(m, "table", self.index, value=self.values).value)
        return m


def table(depth, bits, step=1):
    rng = random.Random(depth)
    return Table([rng.randrange(0, 1 << bits, step) for _ in range(depth)])


def words_partly_defined(netlist):
    """Words of block RAM that mix table bits with undefined ones, which Yosys lets spread."""
    parameters = [cell["parameters"] for cell in netlist.module["cells"].values()]
    contents = "".join(
        bits for found in parameters for name, bits in found.items() if name.startswith("INIT_")
    )
    words = (contents[n : n + 16] for n in range(0, len(contents), 16))
    return sum(0 < word.count("x") < 16 for word in words)


def test_tables_fill_their_block_ram(tmp_path, monkeypatch):
    shapes = [(111, 9), (130, 9), (256, 5), (300, 11), (512, 9, 2), (1007, 7), (1100, 5), (2500, 3), (143, 7)]
    shapes += [(70, 21), (100, 21)]  # either side of where two block RAMs pay
    shapes += [(6000, 2)]  # not the four of a `case` with 8,192 rows
    tables = {f"t{n}": table(*shape) for n, shape in enumerate(shapes)}
    sources = convert(tables.items())
    monkeypatch.setattr(memory, "FEWEST_BLOCK_ROM_BITS", 10**9)
    sources |= convert([("unpadded", table(1007, 7))])
    netlists = synthesise(sources, FAMILIES["ice40"], tmp_path)
    assert [netlists[name].brams for name in tables] == [0, 1, 1, 2, 1, 2, 3, 4, 1, 0, 2, 3]
    assert {name for name in netlists if words_partly_defined(netlists[name])} == {"unpadded"}


def test_the_synthesised_cores_pass_the_testbench(icarus, tmp_path, monkeypatch):
    monkeypatch.setattr("gen.arch.stream.testbench.MOST_BLOCKS", 2)
    design = Design(263, 101, 1, arch="stream")  # large enough to have a table in block RAM
    *_, bench = write_design(design, tmp_path)
    bench.write_text(re.sub(r"parameter RECEIVERS = \d+", "parameter RECEIVERS = 6", bench.read_text()))
    for core in design.cores:
        script = (
            f"read_verilog {core.file}; synth_ice40 -top {core.module}; write_verilog -noattr {core.role}.v"
        )
        find_program("yosys").run(["-q", "-p", script], tmp_path, "yosys.log")
    assert re.search(r"\.INIT_0\(256'h\w*[1-9a-f]", (tmp_path / "decoder.v").read_text())
    (tmp_path / "cells.v").write_text(cell_models("ice40"))
    done = run_icarus(["cells.v", "encoder.v", "decoder.v", bench], tmp_path, top=bench.stem, standard="2012")
    assert (done.returncode, done.stdout.split()[0]) == (0, "PASS:")


@pytest.fixture(scope="module")
def large_cores():
    return core_sources(Design(600, 250, 0, arch="stream", width=16))


@pytest.mark.parametrize("family", ["ice40", "ecp5", "xc7"])
def test_memories_become_block_ram(family, large_cores, tmp_path):
    for netlist in synthesise(large_cores, FAMILIES[family], tmp_path).values():
        assert netlist.brams >= 2
        # Either memory would take more than this as LUT RAM or as flip-flops.
        assert netlist.luts < 500
        assert netlist.ffs < 600
