"""Format 2 as a user gets it: the flags, the files, the C library, the testbench and the report."""

import json
import runpy

import pytest
from amaranth import Fragment

from gen import CheckError, Design, InputError, PacketModel
from sim_tests.c.libraries import (
    AVR,
    C99,
    CPP,
    SANITIZERS,
    build,
    check_library,
    compile_c,
    run,
    write_library,
)
from sim_tests.cases import odd_code
from sim_tests.conftest import require_programs
from sim_tests.emit.report_pages import page_of
from sim_tests.verilog_tools import run_icarus, strict_errors


def link(*triple, **options):
    return Design(*triple, **{"name": "link", "arch": "packet", "receivers": "none"} | options)


@pytest.mark.parametrize(
    ("triple", "options", "flags", "values"),
    [
        ((24, 11, 2), {}, "", (1500, 0, 1)),
        ((24, 11, 2), {"frame_format": 1, "repair": 0}, "", (1500, 0, 1)),
        ((24, 11, 2), {"repair": 0}, " --frame-format 2", (1456, 0, 2)),
        ((24, 11, 2), {"frame_format": 2, "repair": 4}, " --repair 4", (1456, 4, 2)),
        ((24, 11, 2), {"repair": 1, "packet_bytes": 1500}, " --packet-bytes 1500 --repair 1", (1500, 1, 2)),
        ((5, 1, 1), {"repair": 1}, " --repair 1", (1500, 1, 2)),
        ((5, 1, 1), {"repair": 1, "packet_bytes": 1456}, " --packet-bytes 1456 --repair 1", (1456, 1, 2)),
    ],
)
def test_defaults_and_the_command_that_gives_them_again(triple, options, flags, values):
    design = Design(*triple, arch="packet", **options)
    assert tuple(design.options[name] for name in ("packet_bytes", "repair", "frame_format")) == values
    assert design.command.endswith(f"--arch packet{flags}")
    assert PacketModel(design.code, **options).packet_bytes == values[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"repair": 5}, "repair must be at most 4"),
        ({"repair": -1}, "repair must be at least 0"),
        ({"frame_format": 3}, "frame_format must be at most 2"),
        ({"frame_format": 1, "repair": 2}, "repair 2 is for frame format 2"),
        ({"repair": 1, "width": 24}, "width must be one of"),
        ({"repair": 1, "arch": "stream", "receivers": "all"}, "repair 1 is for packet cores"),
        ({"frame_format": 2, "arch": "parallel"}, "frame_format 2 is for packet cores"),
    ],
)
def test_wrong_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        link(5, 1, 1, **options)


def test_a_run_writes_cores_that_pass_their_testbench(command, icarus, tmp_path):
    """test_docs.py has a run that checks format 2 in every language."""
    line = "--K 5 --D 1 --U 1 --arch packet --width 16 --packet-bytes 6 --repair 2 --receivers 3 --name link"
    status, out, err = command(f"{line} --no-verify")
    assert (status, err) == (0, "") and "0x374d64c6" in out and "at 5% frame loss" in out
    folder = tmp_path / "build"
    manifest = json.loads((folder / "link.json").read_text())
    assert [manifest[key] for key in ("frame_format", "repair", "tag")] == [2, 2, 0x374D64C6]
    encoder, decoder = (core["ports"] for core in manifest["cores"])
    widths = encoder["s_axis_tuser"], decoder["m_axis_tuser"], decoder["m_axis_request_tdata"]
    assert [width for _, width in widths] == [48, 48, 64]

    files = [*sorted(folder.glob("rtl/*.v")), folder / "tb/link_tb.v"]
    assert strict_errors(files) == "" and run_icarus(files, tmp_path).stdout.startswith("PASS:")
    module = runpy.run_path(str(folder / "link.py"))
    for core, entry in zip([module["Encoder"](), module["Decoder"](3)], manifest["cores"], strict=True):
        assert Fragment.get(core, None).subfragments and core.latency == entry["latency"]


def test_data_ram_grows_by_r_frames_whatever_k_is():
    for triple in (24, 11, 2), (100, 41, 6):
        new, old = (link(*triple, packet_bytes=999, repair=repair).architecture for repair in (3, None))
        more = 3 * new.sizes.frame_words
        assert new.component("encoder", None).data_words == old.component("encoder", None).data_words + more
        assert new.sizes.decoder_words == old.sizes.decoder_words + more


@pytest.mark.parametrize(
    ("design", "flags"),
    [
        (link(23, 1, 1, packet_bytes=300, repair=4), ["-march=native"]),
        (link(7, 3, 1, width=8, packet_bytes=40, repair=3), ["-Dlink_PORTABLE"]),
        (Design.from_code(odd_code(), name="link", arch="packet", width=256, frame_format=2), []),
    ],
    ids=["native", "portable", "no repair"],
)
def test_the_c_library_agrees_with_the_model(design, flags, monkeypatch, tmp_path):
    monkeypatch.setattr("gen.arch.packet.c_check.MOST_RECEIVERS", 5)
    assert "3 rounds of frames" in check_library(design, tmp_path, *flags).how


@pytest.mark.parametrize(
    ("fault", "symptom"),
    [
        (("doubled(sum[1]) ^ term", "sum[1] ^ term"), "make_run.* of frame 6 of the run"),
        (("LATE_ROUNDS = 256", "LATE_ROUNDS = 255"), "take_frame.* returned"),
        (("scale(frames[n], inverse, link_FRAME_BYTES);", ""), "give_packet"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_the_check_of_the_c_catches_a_planted_fault(fault, symptom, tmp_path):
    with pytest.raises(CheckError, match=symptom):
        check_library(link(7, 3, 1, packet_bytes=50, repair=2), tmp_path, fault=fault)


@pytest.mark.parametrize(
    ("design", "compiler"),
    [(link(23, 1, 1, width=32, packet_bytes=44, repair=4), C99), (link(8, 3, 1, width=512, repair=1), CPP)],
    ids=["two runs", "parity"],
)
def test_no_frame_takes_the_c_parser_out_of_bounds(design, compiler, tmp_path):
    outcomes = run(build(design, "fuzz.c", tmp_path, *SANITIZERS, compiler=compiler), 1, 600).split()
    assert len(outcomes) == 4 and min(map(int, outcomes)) > 20


def test_the_c_builds_where_an_int_has_16_bits(tmp_path):
    require_programs("The AVR compiler", "avr-gcc")
    compile_c("-fsyntax-only", write_library(link(1000, 410, 6, repair=4), tmp_path), compiler=AVR)


@pytest.mark.parametrize("repair", [None, 2])
def test_the_report_plots_the_loss_and_saving_of_each_r(repair):
    page = page_of(24, 11, 2, arch="packet", packet_bytes=1456, repair=repair)
    rows = page.one("table.repairs").rows()
    assert rows[0][:2] + rows[0][3:5] == ["0", "78.9%", "1.74%", "8.5%"]
    assert rows[2][:2] + rows[2][4:5] == ["2 (this design)" if repair else "2", "70.5%", "0.233%"]
    (plot,) = (picture for picture in page.all("svg.loss") if picture.all("polyline.repair"))
    assert [text.text for text in plot.all("text.start")][:2] == ["uncoded, saves 0%", "R = 0, saves 78.9%"]
    curves = [line.attributes["points"].split() for line in plot.all("polyline.repair")[::2]]
    heights = [float(curve[10].partition(",")[2]) for curve in curves]
    assert len(set(heights)) == 5 and heights == sorted(heights)
    assert len(plot.all("polyline.chosen")) == (2 if repair else 0)
    assert (page.one("table.layout").rows()[0][1] == "tag") == bool(repair)
