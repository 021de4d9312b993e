"""Every core passes `verilator --lint-only -Wall`, alone and beside another design's."""

import re

import pytest

from gen.design import Design
from sim_tests.verilog_tools import check_clean, lint, run_icarus, write_design

# test_testbench.py lints its designs too: the smallest of each architecture, and the widest.
DESIGNS = [
    Design(11, 5, 2, width=3, receivers="0,6"),
    Design(11, 2, 5, width=2, receivers="4", target="ice40", pipeline=2),
    Design(22, 7, 3, receivers="9", target="xc7", pipeline=1),
    Design(9, 2, 5, arch="stream", width=16),
    Design(2500, 1027, 6, arch="stream"),
    Design(11, 2, 5, arch="packet", width=32, receivers="3"),
    Design(43, 1, 1, arch="packet", width=32, packet_bytes=20, receivers="19", repair=3),
]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.command.removeprefix("python -m gen "))
def test_cores_are_clean_with_narrow_waivers(design, tmp_path):
    check_clean(write_design(design, tmp_path), tmp_path)


@pytest.mark.parametrize("timescale", ["", "`timescale 1ns / 1ps\n"], ids=["without", "with"])
def test_a_users_timescale_makes_no_difference(timescale, tmp_path):
    ours = write_design(Design(5, 1, 1, receivers="0", target="ice40", name="d"), tmp_path)
    (tmp_path / "top.v").write_text(f"{timescale}module top;\n  d_tb bench ();\nendmodule\n")
    for files in [*ours, "top.v"], ["top.v", *ours]:
        result = lint(files, tmp_path, "--timing")
        assert result.returncode == 0, result.stdout


def test_no_waiver_of_unused_bits_is_idle(tmp_path):
    """Without them Verilator objects to exactly the ports that they cover."""
    _, core, _ = write_design(Design(11, 5, 2, receivers="0"), tmp_path)
    text = core.read_text()
    covered = "".join(re.findall(r"lint_off UNUSEDSIGNAL.*\n((?:.*\n)*?).*lint_on", text))
    core.write_text(re.sub(r".*verilator lint_.*\n", "", text))
    objections = re.findall(r"%Warning-UNUSEDSIGNAL.*?'(\w+)'", lint([core], tmp_path).stdout)
    assert objections
    assert sorted(objections) == sorted(re.findall(r"(\w+),", covered))


def test_designs_compile_together(icarus, tmp_path):
    packed = {"target": "ice40", "receivers": "0"}
    options = [packed, packed | {"width": 2}, {"arch": "stream"}, {"arch": "stream"}]
    designs = [Design(4, 1, 1, name=f"d{n}", **chosen) for n, chosen in enumerate(options)]
    files = [file for design in designs for file in write_design(design, tmp_path)]
    result = lint(files, tmp_path, "--timing", "-Wno-MULTITOP")
    assert result.returncode == 0, result.stdout
    for name in ("d0", "d3"):
        assert run_icarus(files, tmp_path, top=f"{name}_tb").stdout.startswith(f"PASS: {name}")
