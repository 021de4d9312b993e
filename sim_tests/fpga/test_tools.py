"""`--synth` and `--timing`, with the real tools."""

import json
import re
import shutil
from pathlib import Path

import pytest

from gen import CheckError, Design, InputError, generate
from gen.arch.parallel.architecture import Parallel
from gen.contract.cores import AXI_ROLES
from gen.contract.results import Results
from gen.contract.steps import Steps
from gen.emit.verilog import core_sources
from gen.errors import CoreTooLarge, FitError
from gen.facts.boards import BOARDS
from gen.fpga import timing
from gen.fpga.fit import with_timing_advice
from gen.fpga.synth import synthesise
from gen.netlist.synthesised import Netlist
from gen.run.summary import summary
from gen.support import programs
from gen.support.wording import significant
from hdl.harness import TimingHarness
from sim_tests.folders import snapshot

SMALL = "--K 8 --D 2 --U 1 --receivers none"


def test_synth_keeps_the_packing_of_every_core(command, tmp_path):
    line = "--K 24 --D 11 --U 2 --width 3 --target ice40 --receivers 0-12"  # 14 cores make two batches
    status, out, _ = command(f"{line} --synth --prove --name a")
    assert status == 0
    manifest = json.loads((tmp_path / "build/a.json").read_text())
    for core in manifest["cores"]:
        assert (core["luts"], core["ffs"], core["brams"]) == (3 * core["planned_luts_per_lane"], 0, 0)
        assert core["proved"] is core["netlist_proved"] is True
    assert re.search(rf"encoder .* {manifest['cores'][0]['luts']}\b", out)
    assert re.search("each of 13 decoders .* minimal", out)
    logs = [file for file in manifest["files"] if file.startswith("logs/a/synth")]
    assert len(logs) == 2
    assert manifest["versions"] == programs.versions(["yosys"])
    assert "SB_LUT4" in (tmp_path / "build" / logs[0]).read_text()


@pytest.mark.parametrize(("target", "levels"), [("generic", 0), ("ecp5", 1)])
def test_timing_reports_fmax_and_repeats_byte_for_byte(target, levels, tmp_path):
    design = Design(8, 2, 1, width=2, receivers="none", target=target, pipeline=levels)
    (core,) = generate(design, tmp_path / "a", timing=True)["cores"]
    routed = {"fmax_mhz": "encoder", "free_running_mhz": "encoder_free"}
    assert ("free_running_mhz" in core) == (levels > 0)
    for key in routed.keys() & core.keys():
        log = next(tmp_path.glob(f"a/logs/*/route_*_{routed[key]}_seed1.log")).read_text()
        mhz = float(re.findall(r"Max frequency .*?: ([\d.]+) MHz", log)[-1])
        assert mhz == pytest.approx(core[key], abs=0.1)
    assert core["message_mbit_s"] == pytest.approx(core["fmax_mhz"] * 8 * 2 * 2, abs=0.1)
    assert (core["ffs"] > 0) == (levels > 0)
    generate(design, tmp_path / "b", timing=True)
    assert snapshot(tmp_path / "a") == snapshot(tmp_path / "b")


def test_the_rate_of_a_stream_core_counts_the_clocks_between_blocks():
    short, long = (
        Design(*triple, arch="stream").architecture.message_bits_a_clock()
        for triple in ((4, 1, 0), (101, 40, 2))
    )
    assert short["decoder"] < 8 / 4 / 2
    assert long == pytest.approx({"encoder": 8, "decoder": 8 / 101}, rel=0.02)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    design = Design(8, 2, 1, receivers="none", target="ice40")
    return design.family, synthesise(core_sources(design), design.family, tmp_path_factory.mktemp("synth"))


@pytest.mark.parametrize("port", ["x", "c"])
def test_a_harness_that_leaves_out_a_bit_is_caught(port, small, tmp_path, monkeypatch):
    def faulty(core, clock, inputs, outputs, lanes):
        if port == "x":
            return TimingHarness(core, clock, {"x": [False, *inputs["x"][1:]]}, outputs, lanes)
        return TimingHarness(core, clock, inputs, {"c": outputs["c"] - 1}, lanes)

    monkeypatch.setattr(timing, "TimingHarness", faulty)
    with pytest.raises(CheckError, match="harness lost ports"):
        timing.measure_fmax(small[1], small[0], tmp_path, roles=AXI_ROLES)


def test_the_harness_runs_lane_by_lane_and_a_free_running_core_has_no_enables(tmp_path):
    design = Design(8, 2, 1, width=3, receivers=[0], target="ice40", pipeline=1)
    core = design.cores[1]
    name, source = timing.free_running(core, core_sources(design)[core.module], "en")
    netlists = synthesise({name: source}, design.family, tmp_path)
    assert netlists[name].luts == 3 * core.network.luts
    assert netlists[name].cells.keys() == {"SB_LUT4", "SB_DFF", "SB_DFFSR"}

    (harness,) = synthesise(
        timing.harness_sources(netlists, design.architecture.port_roles), design.family, tmp_path
    ).values()
    pins = [cell["connections"] for cell in harness.module["cells"].values()]
    wired = harness.module["cells"]["core"]["connections"]
    lanes = {net: bit % 3 for port in ("c", "side") for bit, net in enumerate(wired[port])}
    following = {cell["D"][0]: cell["Q"][0] for cell in pins if "Q" in cell}
    chain = harness.module["ports"]["serial_in"]["bits"]
    while chain[-1] in following:
        chain.append(following[chain[-1]])
    order = [lanes[net] for net in chain if net in lanes]
    assert order == sorted([0, 1, 2] * len(core.network.used_inputs()))


def test_a_lut_lost_in_placement_is_caught(small):
    family, netlists = small
    ((name, netlist),) = netlists.items()
    cells = {f"core.{n}": {"type": "ICESTORM_LC"} for n in range(netlist.luts)}
    timing.check_placed(name, netlist, {"cells": cells}, family.device)
    cells["harness"] = cells.pop("core.0")
    with pytest.raises(CheckError, match="were placed"):
        timing.check_placed(name, netlist, {"cells": cells}, family.device)


def test_a_core_too_large_for_the_device(small, tmp_path):
    cells = {str(n): {"type": "SB_LUT4", "connections": {}} for n in range(8000)}
    with pytest.raises(FitError, match=r"HX8K: it needs at least 8,000 LUTs, and there are 7,680"):
        timing.measure_fmax(
            {"big": Netlist(small[0], {"ports": {}, "cells": cells})}, small[0], tmp_path, roles=AXI_ROLES
        )


def test_a_hopeless_fit_is_refused_before_any_work(command, monkeypatch):
    monkeypatch.delattr("gen.run.runner._make")
    status, _, err = command("--K 1000 --D 410 --U 6 --width 8 --receivers 0 --timing")
    assert status == 1
    assert "at least 56,000 flip-flops" in err
    assert "leave it out with --timing decoders or drop --timing" in err


def test_decoders_are_timed_though_the_encoder_does_not_fit(command, tmp_path, monkeypatch):
    monkeypatch.setattr(Parallel, "harness_flip_flops", lambda self: 10**6)
    status, out, _ = command("--K 8 --D 2 --U 1 --receivers 3 --timing decoders --prove --name a")
    assert status == 0
    manifest = json.loads((tmp_path / "build/a.json").read_text())
    assert manifest["command"].endswith(" --timing decoders --prove")
    encoder, decoder = manifest["cores"]
    measured = {"luts", "fmax_mhz", "netlist_proved"}
    assert measured <= decoder.keys()
    assert not measured & encoder.keys()
    assert out.count("the decoder only, ") == 3
    assert "a_encoder" not in (tmp_path / "build/logs/a/synth_0.log").read_text()


def test_synth_beside_a_narrowed_timing_is_still_for_all_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "gen.run.measure.measure_fmax", lambda netlists, *_, roles: dict.fromkeys(netlists, 100.0)
    )
    manifest = generate(Design(8, 2, 1, receivers=[3]), tmp_path, verify=False, synth=True, timing="encoder")
    assert manifest["command"].endswith(" --synth --timing encoder")
    found = [("luts" in core, "fmax_mhz" in core) for core in manifest["cores"]]
    assert found == [(True, True), (True, False)]
    assert "The encoder only, by nextpnr" in next(tmp_path.glob("*.html")).read_text()


@pytest.mark.parametrize(("part", "cause"), [("decoders", "nothing to time"), ("all", "encoder, decoders")])
def test_timing_of_cores_that_do_not_exist_is_refused(part, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        generate(Design(8, 2, 1, receivers="none"), tmp_path, timing=part)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (
            {"arch": "stream", "width": 64},
            "lower --width, use --target ecp5 for the larger ECP5 25k or drop --timing",
        ),
        ({"arch": "stream", "target": "ecp5"}, "drop --timing"),
        ({"target": "ecp5", "pipeline": 1}, "raise or drop --pipeline, use --arch stream or drop --timing"),
    ],
)
def test_advice_names_only_ways_out_that_apply(options, advice):
    design = Design(1000, 410, 6, **options)
    with pytest.raises(FitError) as raised, with_timing_advice(design, Steps(timing="encoder")):
        raise CoreTooLarge("it", "is too large")
    assert str(raised.value) == f"it is too large; {advice}"


@pytest.mark.parametrize(
    ("receivers", "core", "advice"),
    [
        ("3", "encoder_free", "leave it out with --timing decoders or "),
        ("3", "decoder_3", "leave it out with --timing encoder or "),
        ("none", "encoder", ""),
    ],
)
def test_advice_names_the_cores_that_could_be_timed_alone(receivers, core, advice):
    design = Design(
        8, 2, 1, arch="packet", packet_bytes=1, receivers=receivers, target="ecp5", name="a", width=8
    )
    with pytest.raises(FitError) as raised, with_timing_advice(design, Steps(timing=True)):
        raise CoreTooLarge(f"a_{core}", "is too large")
    assert str(raised.value).endswith(f"; {advice}drop --timing")


@pytest.mark.parametrize(("decoder_rams", "advised"), [(32, True), (33, False)])
def test_the_other_cores_are_advised_only_if_they_fit(decoder_rams, advised):
    design = Design(8, 2, 1, arch="stream", name="a")
    ram = {"type": "SB_RAM40_4K", "connections": {}}
    netlists = {
        name: Netlist(design.family, {"ports": {}, "cells": dict.fromkeys(map(str, range(rams)), ram)})
        for name, rams in {"a_encoder": 40, "a_decoder": decoder_rams}.items()
    }
    with pytest.raises(FitError) as raised, with_timing_advice(design, Steps(timing=True), netlists):
        timing.measure_fmax(netlists, design.family, None, roles=design.architecture.port_roles)
    assert ("--timing decoders" in str(raised.value)) == advised


@pytest.mark.parametrize(
    ("options", "board", "advice"),
    [
        ({"arch": "stream", "target": "ice40"}, BOARDS["icebreaker"], "drop --timing"),
        ({"width": 2000}, None, "lower --width or drop --timing"),
    ],
)
def test_advice_leads_to_no_other_refusal(options, board, advice):
    steps = Steps(timing="encoder", board=board)
    with pytest.raises(FitError) as raised, with_timing_advice(Design(24, 11, 2, **options), steps):
        raise CoreTooLarge("it", "is too large")
    assert str(raised.value) == f"it is too large; {advice}"


@pytest.mark.parametrize(
    ("needs", "fits_ecp5"),
    [
        ({"brams": 200}, True),
        ({"brams": 300}, False),
        ({"luts": 8000, "brams": 300}, False),
        ({"luts": 8000}, True),
        ({"luts": 30_000}, False),
        ({"ffs": 30_000}, False),
    ],
)
def test_a_larger_device_is_advised_only_if_it_has_room(needs, fits_ecp5):
    design = Design(1000, 410, 6, width=8, receivers=[0])  # the encoder fits neither, but is not timed
    with pytest.raises(FitError) as raised, with_timing_advice(design, Steps(timing="decoders")):
        timing.check_room("it", design.family.device, **{"ffs": 0} | needs)
    assert ("--target ecp5" in str(raised.value)) == fits_ecp5


@pytest.mark.parametrize(("levels", "minimal"), [(0, True), (1, False), (2, True)])
def test_a_pipelined_core_is_minimal_only_in_luts_and_only_as_emitted(levels, minimal, tmp_path):
    """With a register after every LUT, this decoder spends a LUT to save flip-flops."""
    results = Results(Design(24, 11, 2, receivers=[7], target="ice40", pipeline=levels), "")
    assert results.figures[1].minimal == minimal
    assert summary(results, [], tmp_path).endswith("  minimal in LUTs") == (minimal and levels > 0)


def test_a_small_rate_keeps_its_digits(tmp_path):
    results = Results(Design(5, 1, 1, arch="stream"), "")
    for figures, rate in zip(results.figures, (3612.34, 0.36123), strict=True):
        figures.message_mbit_s = significant(rate)
    assert [line.split()[-1] for line in summary(results, [], tmp_path).splitlines()[-2:]] == [
        "3,612.3",
        "0.361",
    ]


def test_a_missing_yosys_gives_the_install_line(command, tmp_path, monkeypatch):
    monkeypatch.delenv("YOSYS", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(programs, "_yowasp", lambda name: None)
    status, _, err = command(f"{SMALL} --synth")
    assert status == 1
    assert 'pip install ".[synth]"' in err
    assert not any(tmp_path.iterdir())


def test_a_yosys_variable_that_names_nothing(command, monkeypatch):
    monkeypatch.setenv("YOSYS", "no-such-yosys")
    status, _, err = command(f"{SMALL} --synth")
    assert status == 1
    assert "YOSYS is 'no-such-yosys'" in err


@pytest.mark.parametrize(
    ("exit_status", "cause"), [(1, "yosys failed: ERROR: planted"), (0, "wrote no netlist")]
)
def test_the_users_own_yosys_fails(command, tmp_path, monkeypatch, exit_status, cause):
    yosys = tmp_path / "my yosys"
    yosys.write_text(f"#!/bin/sh\necho 'ERROR: planted'\nexit {exit_status}\n")
    yosys.chmod(0o755)
    monkeypatch.setenv("YOSYS", "./my yosys")
    command(SMALL)
    before = snapshot(tmp_path)
    status, _, err = command(f"{SMALL} --width 2 --synth")
    log = Path(err.rpartition("its log is ")[2].strip())
    assert (status, log.read_text()) == (1, "ERROR: planted\n")
    assert cause in err
    assert snapshot(tmp_path) == before
    shutil.rmtree(log.parent.parent)
