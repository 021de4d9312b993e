"""The emitted testbench passes on good cores and fails on planted faults."""

import re

import pytest

from gen.design import Design
from gen.emit import testbench as emitted
from gen.emit.header import comment, design_header
from sim_tests.cases import odd_code
from sim_tests.verilog_tools import (
    build_with_verilator,
    check_clean,
    run,
    run_icarus,
    strict_errors,
    write_design,
)

DESIGNS = [
    Design(1, 0, 0),
    Design(5, 0, 0, pipeline=1, target="gowin"),
    Design(7, 1, 3, receivers="none"),
    Design(9, 5, 2, width=70),
    Design(4, 2, 1, width=300, pipeline=2),
    Design(24, 11, 2, width=32, receivers="0,12-13,23", target="ecp5", pipeline=1),
    Design.from_code(odd_code(), width=3, pipeline=1),
    Design(1, 0, 0, arch="stream"),
    Design(7, 0, 3, arch="stream", width=72),
    Design(6, 2, 0, arch="stream", width=16),
    Design(1, 0, 0, arch="packet", width=8, packet_bytes=1),
    Design(7, 1, 3, arch="packet", width=512, packet_bytes=300, receivers="2"),
    Design(24, 11, 2, arch="packet", packet_bytes=20, receivers="none"),
]
FAULTY = {
    "packet": Design(5, 1, 1, arch="packet", width=16, packet_bytes=9, receivers="0,3"),
    "combinational": Design(5, 2, 0, width=2),
    "pipelined": Design(7, 3, 1, width=2, receivers="3", pipeline=1),
    "stream": Design(5, 1, 1, arch="stream"),
}


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    """The files of each design in `FAULTY`, by module."""
    folder = tmp_path_factory.mktemp
    return {
        kind: {file.stem: file.read_text() for file in write_design(design, folder(kind))}
        for kind, design in FAULTY.items()
    }


def with_fault(texts, core, port, fault, folder):
    """The design's files, with the expression `fault` in the place of `port`'s value, which is `good`."""
    ports = {p.name: f"[{p.width - 1}:0]" for p in core.ports}
    is_input = next(p.direction for p in core.ports if p.name == port) == "input"
    header = ", ".join(f"{p.direction} {ports[p.name]} {p.name}" for p in core.ports)
    connections = ", ".join("inner" if name == port else name for name in ports)
    link = f"assign good = {port}, inner = {fault}" if is_input else f"assign good = inner, {port} = {fault}"
    shell = f"module {core.module} ({header}); wire {ports[port]} good, inner; {link};"
    sound = texts[core.module].replace(f"module {core.module} (", "module sound (")
    for module, text in (texts | {core.module: f"{sound}{shell} sound u ({connections}); endmodule"}).items():
        (folder / f"{module}.v").write_text(text)
    return [f"{module}.v" for module in texts]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.command.removeprefix("python -m gen "))
def test_good_cores_are_clean_and_pass(design, icarus, tmp_path):
    files = write_design(design, tmp_path / "out")
    assert files[-1].read_text().startswith(comment(design_header(design), "//"))
    check_clean(files, tmp_path)
    assert run(["iverilog", "-g2012", "-t", "null", *files], tmp_path).returncode == 0
    result = run_icarus(files, tmp_path)
    assert (result.returncode, result.stdout[:5]) == (0, "PASS:"), result.stdout


def test_the_strict_front_end_refuses_what_lenient_tools_take(texts, tmp_path):
    *cores, bench = texts["stream"].values()
    late = bench.replace("  integer current;", "").replace("endmodule", "  integer current;\nendmodule")
    for words, text in ("before its declaration", late), ("$fatal", bench.replace("$stop;", "$fatal(1);")):
        (tmp_path / "all.v").write_text("".join([*cores, text]))
        assert words in strict_errors([tmp_path / "all.v"])


@pytest.mark.parametrize("core", FAULTY["combinational"].cores, ids=lambda core: core.module)
def test_a_dropped_term_in_any_core_is_named(core, texts, icarus, tmp_path):
    files = dict(texts["combinational"])
    files[core.module], count = re.subn(r"\^ [^\^;]*;", ";", files[core.module], count=1)
    assert count
    (tmp_path / "all.v").write_text("".join(files.values()))
    result = run_icarus(["all.v"], tmp_path)
    assert result.returncode != 0
    assert result.stdout.startswith(f"FAIL: {core.module}: ")


FAULTS = [
    ("combinational", 0, "c", "good ^ 1'bx", "c[0] is"),
    ("combinational", 2, "x", "{good[0], good[1]}", "x is wrong"),
    ("pipelined", 0, "en", "1", "encoder"),
    ("pipelined", 0, "rst", "0", "out_valid"),
    ("pipelined", 1, "rst", "good & en", "out_valid"),
    ("pipelined", 1, "in_valid", "1", "out_valid"),
    ("pipelined", 1, "out_valid", "0", "out_valid"),
    ("pipelined", 1, "x", "out_valid ? good : 4'bx", "holds X"),
    ("stream", 0, "m_axis_tdata", "good & 8'h7f", "encoder: m_axis_tdata"),
    ("stream", 0, "m_axis_tlast", "0", "encoder: m_axis_tlast"),
    ("stream", 0, "m_axis_tready", "1", "encoder: m_axis_t"),
    ("stream", 0, "s_axis_tready", "1'bx", "encoder: s_axis_tready holds X"),
    ("stream", 0, "s_axis_tvalid", "1", "encoder: "),
    ("stream", 0, "framing_error", "0", "encoder: framing_error has too few"),
    ("stream", 1, "framing_error", "m_axis_tvalid", "decoder: framing_error has too many"),
    ("stream", 1, "m_axis_tdata", "m_axis_tvalid ? good : 8'bx", "decoder: m_axis_tdata holds X"),
    ("stream", 1, "m_axis_tvalid", "good & (m_axis_tready | m_axis_tdata[0] ^ s_axis_tlast)", "fell"),
    ("stream", 1, "m_axis_tvalid", "0", "decoder: time-out"),
    ("stream", 0, "m_axis_tvalid", "good | air_k5_d1_u1_tb.idle_clocks == 90", "a beat too many"),
    ("stream", 1, "receiver", "good == 4 ? 3 : good", "decoder: m_axis_tdata"),
    ("stream", 1, "s_axis_side_tdata", "good | 1", "decoder: m_axis_tdata"),
    ("packet", 0, "s_axis_tkeep", "3", "encoder: framing_error has too many"),
    ("packet", 0, "s_axis_tuser", "good & 16'h7fff", "encoder: m_axis_tdata"),
    ("packet", 0, "m_axis_tready", "1", "encoder: m_axis"),
    ("packet", 0, "m_axis_tdata", "m_axis_tvalid ? good : 16'bx", "encoder: m_axis_tdata holds X"),
    ("packet", 0, "framing_error", "0", "encoder: framing_error has too few"),
    ("packet", 2, "s_axis_tuser", "0", "decoder_3: m_axis_tdata"),
    ("packet", 2, "s_axis_side_tuser", "0", "decoder_3: m_axis_tuser"),
    ("packet", 2, "m_axis_request_tdata", "good ^ 1", "decoder_3: m_axis_request_tdata"),
    ("packet", 2, "m_axis_tkeep", "3", "decoder_3: m_axis_tkeep"),
    ("packet", 1, "round_lost", "0", "decoder_0: round_lost"),
    ("packet", 1, "m_axis_tvalid", "0", "decoder_0: time-out"),
]


@pytest.mark.parametrize(("kind", "core", "port", "fault", "words"), FAULTS)
def test_faults_fail(kind, core, port, fault, words, texts, icarus, tmp_path):
    result = run_icarus(with_fault(texts[kind], FAULTY[kind].cores[core], port, fault, tmp_path), tmp_path)
    assert result.returncode != 0
    assert result.stdout.startswith("FAIL: ")
    assert words in result.stdout.splitlines()[0]
    assert "PASS" not in result.stdout


def test_verilator_passes_and_fails(texts, tmp_path):
    """One build, as each takes many seconds: a plusarg turns the fault on."""
    fault, files, decoders = '$test$plusargs("fault") != 0 ? ~good : good', {}, {}
    for kind, port in ("pipelined", "x"), ("stream", "m_axis_tdata"):
        top = f"{FAULTY[kind].name}_tb"
        decoders[top] = FAULTY[kind].cores[1]
        files[top] = with_fault(texts[kind], decoders[top], port, fault, tmp_path)
    program = build_with_verilator(files, tmp_path)
    for top, decoder in decoders.items():
        passed, failed = run([program, top], tmp_path), run([program, top, "+fault"], tmp_path)
        assert (passed.returncode, passed.stdout[:5]) == (0, "PASS:"), passed.stdout
        assert failed.returncode != 0
        assert failed.stdout.startswith(f"FAIL: {decoder.module}")


@pytest.mark.parametrize(
    "design",
    [Design(1000, 410, 6, width=8, receivers="none"), Design(10000, 4107, 6, arch="stream")],
    ids=["parallel", "stream"],
)
def test_large_designs_have_small_testbenches(design):
    text = emitted.testbench(design)
    assert len(text) < 100_000
    assert max(map(len, text.splitlines())) < 130


def test_the_user_may_choose_how_many_receivers_are_checked(texts, icarus, tmp_path):
    """Two are the first and the last, so they miss a fault at receiver 2."""
    design = FAULTY["stream"]
    files = with_fault(texts["stream"], design.cores[1], "receiver", "good == 2 ? 3 : good", tmp_path)
    for receivers, words in (2, "2 of 5 receivers"), (3, "FAIL"):
        assert not run(
            ["iverilog", f"-P{design.name}_tb.RECEIVERS={receivers}", "-o", "sim", *files], tmp_path
        ).stdout
        assert words in run(["vvp", "-n", "sim"], tmp_path).stdout
