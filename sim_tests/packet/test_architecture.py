"""--arch packet as a user meets it: the command, its limits, its checks and its report."""

import json
import re
from dataclasses import replace

import pytest

from gen import CheckError, Design, InputError, PacketModel, generate
from gen.arch.packet import architecture, limits, simulate
from gen.arch.packet.budget import AMARANTH_BUDGET, VERILOG_BUDGET, Budget
from gen.emit.verilog import core_sources
from gen.netlist import verilog
from gen.netlist.resets import reset_bits
from gen.netlist.yosys import read_verilog
from sim_tests.cases import odd_code
from sim_tests.emit.report_pages import page_of

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

SMALL = "--K 5 --D 1 --U 1 --arch packet --width 16 --packet-bytes 21 --receivers 3 --name link --out out"


def small():
    return Design(5, 1, 1, arch="packet", width=16, packet_bytes=21, receivers="3", name="link")


@pytest.fixture(scope="module")
def emitted():
    design = small()
    return design.architecture, core_sources(design)


def test_the_summary_and_the_manifest(command, tmp_path):
    outcome = command(SMALL)
    assert outcome.status == 0
    frames = PacketModel(small().code, width=16, packet_bytes=21).encode(0, [bytes(21)] * 5)
    assert sum(map(len, frames)) == 100
    assert "saves 4.8% with headers and padding: 100 bytes in 5 frames instead of 105" in outcome.out
    assert "each decoder 36 bytes" in outcome.out
    assert re.search(r"pace +about \d+ clocks a full round in the encoder, \d+ in a decoder", outcome.out)
    assert "to limit" not in outcome.out
    manifest = json.loads((tmp_path / "out" / "link.json").read_text())
    assert (manifest["arch"], manifest["packet_bytes"]) == ("packet", 21)
    assert "--packet-bytes 21" in manifest["command"]
    assert manifest["verified"]["receivers"] == manifest["verilog_checked"]["receivers"] == [3]
    encoder, decoder = manifest["cores"]
    assert (decoder["broadcast"], {k for k, _ in decoder["side"]}) == ([3, 4], {2, 4})
    assert encoder["ports"]["s_axis_tdest"] == ["input", 3]

    def stream(prefix, way, back, **widths):
        ports = {f"{prefix}_t{name}": [way, width] for name, width in (widths | {"valid": 1}).items()}
        return ports | {f"{prefix}_tready": [back, 1]}

    data = {"data": 16, "keep": 2, "last": 1}
    assert decoder["ports"] == {
        "aclk": ["input", 1],
        "aresetn": ["input", 1],
        **stream("s_axis", "input", "output", **data, user=1),
        **stream("m_axis_request", "output", "input", data=32),
        **stream("s_axis_side", "input", "output", **data, user=1),
        **stream("m_axis", "output", "input", **data, user=16),
        "round_lost": ["output", 1],
    }


def test_the_smallest_design_passes_its_checks(tmp_path):
    """Many of its registers are constant, and with one frame no round can lack any."""
    design = Design(1, 0, 0, arch="packet", width=8, packet_bytes=1)
    assert generate(design, tmp_path)["verilog_checked"]["receivers"] == [0]


def test_any_code_will_do(tmp_path):
    design = Design.from_code(odd_code(), arch="packet", width=32, packet_bytes=3, receivers="4")
    assert generate(design, tmp_path)["verilog_checked"]["receivers"] == [4]
    assert design.architecture.facts()["full packets"].startswith("saves nothing")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--K 5 --D 1 --U 1 --width 24", "width must be one of 8, 16"),
        ("--K 5 --D 1 --U 1 --width 1024", "width must be one of"),
        ("--K 5 --D 1 --U 1 --packet-bytes 0", "packet_bytes"),
        ("--K 5 --D 1 --U 1 --packet-bytes 65536", "65,535"),
        ("--K 5 --D 1 --U 1 --pipeline 1", "is for parallel cores"),
        ("--K 5 --D 1 --U 1 --prove", "--prove is for parallel cores"),
        ("--K 65537 --D 65536 --U 0", "65,537 messages"),
        ("--K 20000 --D 0 --U 0 --receivers 0", "lower --packet-bytes to 416"),
        ("--K 20000 --D 9001 --U 600 --receivers 0", "past the packet limit"),
        ("--K 20000 --D 9001 --U 60 --receivers 0", "use --no-verify"),
        ("--K 10000 --D 4107 --U 6", "past the limit of 277 in one run"),
        ("--K 3000 --D 1 --U 0", "past the limit of 2,048 in one run"),
        ("--K 1000 --D 410 --U 6", "choose at most 512 with --receivers"),
    ],
)
def test_limits_are_refused_before_any_work(flags, words, command, tmp_path):
    outcome = command(f"--arch packet {flags}")
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())


def test_packet_bytes_is_for_packets_only():
    with pytest.raises(InputError, match="--arch packet"):
        Design(5, 1, 1, packet_bytes=1500)


def test_the_checks_say_where_a_limit_cut_them_short(monkeypatch):
    monkeypatch.setattr(architecture, "AMARANTH_BUDGET", Budget(20, 10_000, 3, 10_000, 0))
    check = Design(5, 1, 1, arch="packet", width=16, packet_bytes=21).architecture.simulate()
    assert check.receivers == (0, 2, 4)
    assert re.search(
        "more than 8 bytes, and 2 decoders had no check, and 1 of the decoders got only", check.limit
    )


@pytest.mark.parametrize(
    ("triple", "options", "component_cuts", "verilog_cuts"),
    [
        (
            (5, 1, 1),
            {"width": 8, "packet_bytes": 65535},
            "no overlong packet, and 5 decoders had no",
            "20,000 bytes",
        ),
        ((5000, 4999, 0), {"receivers": "0"}, "no whole round, and 1 decoder had no check", "160 bytes"),
        ((200, 1, 0), {"packet_bytes": 8}, "decoders had no check", "136 decoders had no check"),
    ],
)
def test_the_checks_of_a_large_design_are_cut_to_their_budgets(triple, options, component_cuts, verilog_cuts):
    packet = Design(*triple, arch="packet", **options).architecture
    assert component_cuts in packet._traffic(AMARANTH_BUDGET).cuts
    traffic = packet._traffic(VERILOG_BUDGET)
    assert verilog_cuts in traffic.cuts and traffic.encoder_rounds and traffic.overlong and traffic.receivers


def test_a_round_that_cannot_be_cut_to_the_budget_is_refused(command, monkeypatch):
    monkeypatch.setattr(limits, "VERILOG_BUDGET", VERILOG_BUDGET._replace(one_core=50))
    outcome = command(SMALL)
    assert outcome.status == 2 and "takes too long; use --no-verify" in outcome.err


@pytest.mark.parametrize(
    ("triple", "width", "words"),
    [
        ((24, 11, 2), 64, "1,512 bytes; for Ethernet's 1,500 use --packet-bytes 1488; for UDP"),
        ((24, 11, 2), 512, "1408; for UDP's 1,472 use --packet-bytes 1408"),
        ((5, 1, 1), 64, "760 bytes; fits Ethernet's 1,500; fits UDP's 1,472"),
    ],
)
def test_the_summary_gives_the_longest_frame_and_the_packets_that_fit_a_link(triple, width, words):
    design = Design(*triple, arch="packet", width=width, receivers="none")
    assert words in design.architecture.facts()["frame size"]
    for limit in 1500, 1472:
        fits = design.architecture.sizes.most_packet_bytes(limit)
        models = (PacketModel(design.code, width=width, packet_bytes=P) for P in (fits, fits + 1))
        assert [max(model.full_frame_bytes) <= limit for model in models] == [True, False]


def test_a_wrong_table_fails_the_simulation():
    packet = small().architecture
    plan = packet.decoder_plan(3)
    packet._decoder_plans[3] = replace(plan, targets=tuple(target and 0 for target in plan.targets))
    with pytest.raises(CheckError, match=r"decoder 3: in round 65535.* as byte \d in simulation"):
        packet.simulate()


# In the text of one core: what is replaced, by what, and the words of the error.
TEXT_FAULTS = {
    "encoder ignores reset": ("encoder", r"rst = ~aresetn", "rst = 1'b0", "after reset"),
    "encoder ignores stalls": ("encoder", r"\.o_ready\(m_axis_tready\)", ".o_ready(1'b1)", "stall"),
    "encoder ignores tkeep": ("encoder", r", s_axis_tkeep, ", ", 2'b11, ", "frame"),
    "decoder ignores stalls": ("decoder_3", r"\.o_ready\(m_axis_tready\)", ".o_ready(1'b1)", ""),
    "requests ignore stalls": ("decoder_3", r"\(m_axis_request_tready\)", "(1'b1)", "request"),
    "a pause inside a frame": (
        "encoder",
        r"beat_valid_d1 <= ~",
        "beat_valid_d1 <= ~header_beat[0] & ~",
        "dropped inside",
    ),
    "a flag lacks its reset": ("encoder", r"      popped <= 1'b0;\n", "", "a reset in link_encoder_core_g"),
    "a reset to another value": (
        "decoder_3",
        r" clearing <= 1'b1;",
        " clearing <= 1'b0;",
        "core_sums is missing",
    ),
    "a flag is ignored": ("decoder_3", r"\{s_axis_tuser,", "{1'b0,", "over a bad link"),
    "a cut is ignored": ("decoder_3", r" s_axis_tkeep, ", " 2'b11, ", "over a bad link"),
    "a miss is ignored": ("decoder_3", r"\{s_axis_side_tuser,", "{1'b0,", "missing"),
    "no round_lost": ("decoder_3", r"round_lost <= lacking", "round_lost <= 1'b0", "rounds lost"),
}


@pytest.mark.parametrize("fault", TEXT_FAULTS)
def test_a_fault_in_the_text_is_found(fault, emitted):
    label, good, bad, words = TEXT_FAULTS[fault]
    (packet, sources), module = emitted, f"link_{label}"
    text, changes = re.subn(good, bad, sources[module], count=1)
    assert changes
    roles = [("encoder", None) if label == "encoder" else ("decoder", 3)]
    texts = simulate.Texts({module: text}, packet._resets)
    with pytest.raises(CheckError, match=rf"{module}\.v is wrong.*{words}"):
        simulate._check_cores(packet.design, packet.model, packet._traffic(VERILOG_BUDGET), roles, texts)


def test_the_check_counts_every_reset_line_of_the_text(emitted, tmp_path):
    packet, sources = emitted
    for module, text in sources.items():
        lists = re.findall(
            r"^    if \(rst\b.*?\)( begin\n.*?^    end| [^\n]*)", text, re.MULTILINE | re.DOTALL
        )
        widths = {name: int(bits) for name, bits in re.findall(r"localparam (\w+) = (\d+)'", text)}
        values = re.findall(r"<= (?:(\d+)'|(\w+);)", "".join(lists))
        (unreset,) = read_verilog({module: text.replace("if (rst", "if (~rst")}, tmp_path)
        missed = packet._resets[module] - reset_bits(unreset)
        assert len(values) > 30
        assert missed.total() == sum(widths.get(state) or int(bits) for bits, state in values)


def test_the_encoders_text_has_each_stages_comment_and_one_list_of_resets(emitted):
    text = emitted[1]["link_encoder"]
    assert len(re.findall(r"^// .*\nmodule link_encoder_", text, re.MULTILINE)) == text.count("\nmodule ") - 1
    assert "if (rst | forget) begin" in text and not re.search(r"forget_1|else if \(forget|'bx", text)


def test_a_fault_in_the_printer_fails_the_command(command, monkeypatch, tmp_path):
    monkeypatch.setitem(verilog.OPERATORS, ">", "<")
    outcome = command(f"{SMALL} --receivers none")
    assert outcome.status == 1 and ".v is wrong" in outcome.err
    assert not list(tmp_path.glob("out/**/*.v"))


def test_throughput_is_that_of_the_slower_end():
    ample = Design(24, 11, 2, arch="packet").architecture.message_bits_a_clock()
    assert 0.9 * 64 < ample["encoder"] < 64
    assert ample["decoder"] == pytest.approx(ample["encoder"] / 24)
    crowded = Design(24, 23, 0, arch="packet").architecture.message_bits_a_clock()
    assert crowded["decoder"] < crowded["encoder"] / 24


def test_advice_names_only_what_can_help():
    def ways(on_board=False, **options):
        return Design(24, 11, 2, arch="packet", **options).architecture.ways_to_shrink(7680, on_board)

    assert ways() == ["lower --packet-bytes"]
    assert ways(width=512, packet_bytes=64) == ["lower --width"]
    assert ways(on_board=True) == ["lower --packet-bytes", "choose fewer --receivers", "lower --width"]


def test_the_report_shows_frames_needs_and_losses():
    page = page_of(24, 11, 2, arch="packet", width=128)
    assert [cells[:2] for cells in page.one("table.layout").rows()] == [
        ["0–1", "round"],
        ["2–3", "index"],
        ["4–5", "words"],
        ["6–7", "lengths"],
        ["8–15", ""],
        ["from 16", ""],
    ]
    assert page.one("table.needs").rows()[9][:3] == ["9", "3–4 (2)", "10–20 (11)"]
    (loss,) = (section for section in page.all("section") if section.attributes["id"] == "loss")
    assert loss.one("table").rows()[9] == ["9", "2", "0.02%", "0.2%", "1.99%", "19%"]
    curves = loss.all("polyline.curve")
    assert all(sum(f"r{k}" in curve.classes for curve in curves) == 1 for k in range(24))
