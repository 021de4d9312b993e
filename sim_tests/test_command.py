"""The command, as a user meets it."""

import json
import os
import re
import subprocess
import sys

import pytest

from gen import Design, InputError, __version__
from sim_tests.folders import snapshot

HEADLINE = "--K 24 --D 11 --U 2"


def test_the_headline_command(command, tmp_path):
    status, out, err = command(f"{HEADLINE} --out build/")
    assert (status, err) == (0, "")
    for words in (
        "air (Theorem 1)",
        "1 (proved minimal)",
        "1/5, equal to the capacity",
        "79.2%",
        "every receiver",
    ):
        assert words in out
    name = "air_k24_d11_u2"
    manifest = json.loads((tmp_path / "build" / f"{name}.json").read_text())
    stated = {"format": 1, "name": name, "K": 24, "D": 11, "U": 2, "width": 1, "construction": "air"}
    stated |= {"dimension": 1, "length": 5, "arch": "parallel", "target": "generic"}
    assert stated.items() <= manifest.items()
    files = {file: content for file, content in snapshot(tmp_path / "build").items() if content}
    assert manifest["files"] == sorted(files)
    assert set(files) == {
        *(f"{name}.{suffix}" for suffix in ("py", "json", "html", "core")),
        *(f"rtl/{name}_decoder_{k}.v" for k in range(24)),
        f"rtl/{name}_encoder.v",
        f"tb/{name}_tb.v",
    }
    assert all(f"python -m gen {HEADLINE}".encode() in content[:200] for content in files.values())
    encoder, decoder = manifest["cores"][0], manifest["cores"][10]
    assert (encoder["role"], encoder["receiver"], encoder["latency"]) == ("encoder", None, 0)
    assert (decoder["module"], decoder["file"]) == (f"{name}_decoder_9", f"rtl/{name}_decoder_9.v")
    # Receiver 9 is in y_3, and S_3 = c_3 + c_4 = y_3 + y_4 + y_5 + y_6.
    assert decoder["broadcast"] == [3, 4]
    assert decoder["side"] == [[k, 0] for k in range(10, 21)]


def test_json_prints_the_manifest_alone(command, tmp_path):
    status, out, _ = command("--K 5 --D 2 --U 1 --json --no-verify --name demo --receivers 3-4,0,3")
    assert status == 0
    assert out == (tmp_path / "build" / "demo.json").read_text()
    assert json.loads(out)["verified"] is None
    assert [core["receiver"] for core in json.loads(out)["cores"]] == [None, 0, 3, 4]


def test_the_summary_owns_up_to_a_rate_below_capacity(command):
    out = command("--K 6 --D 3 --U 2 --construction air --no-verify --receivers none").out
    assert "3/5, below the capacity of 1" in out
    assert "not simulated" in out
    assert "minimal" not in out


def test_a_stream_summary_names_the_sampled_receivers(command, monkeypatch):
    monkeypatch.setattr("gen.arch.stream.simulate.AMARANTH_CLOCKS", 50)
    assert re.search(r"receivers.*; sampled", command("--K 5 --D 2 --U 0 --arch stream").out)


@pytest.mark.parametrize(
    "line",
    [
        "--K 11 --D 2 --U 5 --width 3 --name n --receivers 5-7 --construction air --target xc7 --pipeline 2",
        "--K 4 --D 1 --U 1 --arch stream --width 16",
    ],
)
def test_the_command_in_the_files_makes_the_same_bytes_anywhere(line, command, tmp_path, repository):
    stated = json.loads(command(f"{line} --json").out)["command"].split()
    elsewhere = tmp_path / "other place"
    elsewhere.mkdir()
    environment = os.environ | {"PYTHONPATH": str(repository), "PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, *stated[1:], "--out", "a/ü"], cwd=elsewhere, env=environment, check=True)
    files = snapshot(tmp_path / "build")
    assert snapshot(elsewhere / "a" / "ü") == files
    assert not any(str(repository).encode() in content for content in files.values() if content)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--K 24 --D 11", "required: --U"),
        ("--K 2.5 --D 1 --U 0", "'2.5' is not a whole number"),
        ("--K 24 --D -1 --U 0", "D must be at least 0, not -1"),
        ("--K 13 --D 11 --U 2", "at most 12 other messages"),
        ("--K 1000000000000 --D 1 --U 1", "K must be at most 100,000"),
        ("--K 10000 --D 4107 --U 6", "70,000 input bits"),
        ("--K 1000 --D 410 --U 6 --width 32", "--arch stream or a width of at most 9"),
        ("--K 10000 --D 1 --U 0", "with --receivers"),
        (f"{HEADLINE} --width 0", "width must be at least 1"),
        (f"{HEADLINE} --width 99999999999", "width must be at most"),
        (f"{HEADLINE} --name 9lives", "'9lives' is not a Verilog and Python identifier"),
        (f"{HEADLINE} --name ../up", "'../up' is not"),
        (f"{HEADLINE} --name _", "add a letter"),
        (f"{HEADLINE} --width 4096", "use a width of at most 2729"),
        ("--K 24 --D 22 --U 1 --construction air --width 1400", "at most 1336"),
        (f"{HEADLINE} --name wire", "keyword"),
        (f"{HEADLINE} --name lambda", "keyword"),
        (f"{HEADLINE} --name amaranth", "clash"),
        (f"{HEADLINE} --name {'n' * 81}", "at most 80"),
        (f"{HEADLINE} --receivers 24", "at most 23, not 24"),
        (f"{HEADLINE} --receivers 0-999999999999", "at most 23"),
        (f"{HEADLINE} --receivers 7-5", "write 5-7"),
        (f"{HEADLINE} --receivers 1,,2", "cannot read ''"),
        (f"{HEADLINE} --target virtex", "invalid choice: 'virtex'"),
        (f"{HEADLINE} --pipeline -1", "pipeline must be at least 0"),
        (f"{HEADLINE} --target xc7 --timing", "no nextpnr for xc7"),
        (f"{HEADLINE} --arch stream --pipeline 1", "for parallel cores"),
        (f"{HEADLINE} --arch stream --receivers 3", "one stream decoder serves them all"),
        (f"{HEADLINE} --arch stream --receivers 0-23", "one stream decoder serves them all"),
        ("--K 100000 --D 41070 --U 20 --arch stream", "use --no-verify"),
        ("--K 16000 --D 5000 --U 600 --arch stream --width 1024", "limit of 32"),
        (f"{HEADLINE} --arch stream --prove", "for parallel cores"),
        (f"{HEADLINE} --arch stream --width 12", "byte"),
        (f"{HEADLINE} --board arty", "icebreaker"),
        (f"{HEADLINE} --board icestick --target ecp5", "drop --target"),
        (f"{HEADLINE} --board icestick --receivers none", "--receivers"),
        ("", "--K, --D, --U (or --problem, --arch demand, or --users"),
        (f"{HEADLINE} --terms 4", "terms 4 is for demand cores"),
        (f"{HEADLINE} --packet-bytes 9", "is for packet or demand cores"),
        (f"{HEADLINE} --arch demand", "--K, --D, --U are for cores with a fixed code"),
        ("--arch demand --problem caches.csv", "--problem is for cores with a fixed code"),
        ("--arch demand --code matrix.csv --max-dimension 1", "--code, --max-dimension are for"),
        ("--arch demand --construction auto --receivers all", "--construction, --receivers are for"),
        ("--arch demand --pipeline 1", "is for parallel cores"),
        ("--arch demand --prove", "drop --prove"),
        ("--arch demand --width 16", "one of 32, 64, 128, 256, 512"),
        ("--arch demand --terms 65", "terms must be at most 64"),
        ("--arch demand --terms 0", "terms must be at least 1"),
        ("--arch demand --packet-bytes 65536", "packet_bytes must be at most 65,535"),
        (f"{HEADLINE} --fast", "unrecognized arguments: --fast"),
    ],
)
def test_bad_arguments_get_one_line_and_write_nothing(line, cause, command, tmp_path):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Design(8, 2, 1).decoder(), r"call decoder\(k\)"),
        (lambda: Design(8, 2, 1).decoder(8), "at most 7"),
        (lambda: Design(8, 2, 1, arch="stream").decoder(3), "serves every receiver"),
        (lambda: Design(8, 2, 1, receivers=3), "a list, not 3"),
        (lambda: Design(8, 2, 1, arch="stream", pipeline=""), "pipeline must be an integer"),
        (lambda: Design(), "parallel cores need a code.* not given K, D, U.*arch='demand'"),
        (lambda: Design(8, 2, arch="packet"), "not given U;"),
        (lambda: Design(8, 2, 1, arch="demand"), "K, D, U are for cores with a fixed code"),
        (lambda: Design(arch="demand", construction="air", receivers=[0]), "construction, receivers are for"),
        (
            lambda: Design.from_code(Design(8, 2, 1).code, arch="demand"),
            "from_code is for cores with a fixed",
        ),
        (lambda: Design(arch="demand").decoder(3), "serves every receiver"),
        (lambda: Design(8, 2, 1, target="ICE40"), "one of generic, ice40"),
    ],
)
def test_bad_api_calls(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("field", ["width", "name", "receivers", "pipeline", "code", "dimension", "anything"])
def test_a_design_cannot_drift(field):
    design = Design(8, 2, 1, width=4)
    for thing in design, design.model, design.code, design.problem, design.code.matrix:
        with pytest.raises(AttributeError):
            setattr(thing, field, 8)
    with pytest.raises(TypeError):
        design.options["pipeline"] = 1
    assert design.command.endswith("--width 4")


def test_version(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--version")
    assert capsys.readouterr().out == f"sidecast {__version__}\n"
