# amaranth: UnusedElaboratable=no
"""What a run makes of a demand design: its files and its testbench."""

import ast
import json
from collections import Counter

import pytest

from gen import DemandModel, Design
from gen.arch.demand.simulate import check_core
from gen.check.amaranth_core import AmaranthCore
from gen.emit.python import python_module
from sim_tests.demand.rig import write_files
from sim_tests.verilog_tools import run_icarus


def test_a_run_checks_and_writes_every_language(command, ghdl, tmp_path):
    line = "--arch demand --width 128 --terms 2 --packet-bytes 33 --emit vhdl,c"
    status, out, err = command(line)
    assert (status, err) == (0, "")
    assert "not checked" not in out and "up to 65 bytes, which fits a UDP datagram" in out
    manifest = json.loads((tmp_path / "build/demand.json").read_text())
    assert (
        manifest["command"]
        == "python -m gen --width 128 --arch demand --terms 2 --packet-bytes 33 --emit vhdl,c"
    )
    assert {
        "terms": 2,
        "packet_bytes": 33,
        "arch": "demand",
    }.items() <= manifest.items() and "K" not in manifest
    for core in manifest["cores"]:
        inputs = {port.removeprefix("m_axi_") for port, (way, _) in core["ports"].items() if way == "input"}
        memory = {"index", "pieces", "arready", "rid", "rdata", "rresp", "rlast", "rvalid"}
        assert {port for port in inputs if "axis" not in port} == {"aclk", "aresetn", *memory}
        assert (core["ports"]["m_axi_araddr"], core["ports"]["m_axi_arid"]) == (["output", 38], ["output", 1])
    assert "Frames</h2>" in (tmp_path / "build/demand.html").read_text()


def test_the_defaults():
    design = Design(arch="demand")
    assert (design.name, design.width, design.model) == ("demand", 64, DemandModel(1280, 15))
    assert design.command == "python -m gen --arch demand"
    assert Design(5, 1, 1, arch="packet").options["packet_bytes"] == 1500
    assert "--packet-bytes 696 would fit" in Design(arch="demand", terms=64).architecture.facts()["frames"]


def test_name_py_has_cores_that_work_and_no_name_twice():
    design, names = Design(arch="demand", width=32, terms=1, packet_bytes=1), {}
    text = python_module(design)
    body = ast.parse(text).body
    defined = Counter(node.name for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef))
    defined.update(
        ast.unparse(target) for node in body if isinstance(node, ast.Assign) for target in node.targets
    )
    assert max(defined.values()) == 1 and "from hdl" not in text
    exec(compile(text, "demand.py", "exec"), names)
    for factory in "Encoder", "Decoder":
        check_core(AmaranthCore(names[factory]()), factory, design.model, 1)


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (None, "PASS: demand: the encoder and the decoder"),
        (("m_axi_araddr = core", "m_axi_araddr = 38'd64 ^ core"), "FAIL: demand_decoder"),
        (("m_axi_arburst = core", "m_axi_arburst = ~core"), "FAIL: demand_decoder: m_axi_arburst"),
    ],
)
def test_the_testbench(fault, verdict, icarus, tmp_path):
    assert run_icarus(write_files("narrow", tmp_path, fault), tmp_path).stdout.startswith(verdict)
