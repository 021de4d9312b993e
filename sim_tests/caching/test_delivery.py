"""From the command to files that arrive: through the Verilog cores, and through the example's C receivers."""

import json
import os
import pickle
import random
import re
import struct
import subprocess
import sys

import pytest

from gen import Design, InputError, Library, plan_caches, read_placement
from gen.arch.demand.cases import Case
from gen.arch.demand.memory import PieceStore
from gen.arch.demand.simulate import DemandBench
from gen.check.netlist_core import verilog_cores
from gen.cli import main
from gen.subjects.placement import report
from sim_tests.conftest import require_programs


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def cabin(tmp_path_factory):
    """The folder of one run of the command."""
    out = tmp_path_factory.mktemp("cabin")
    flags = "--users 4 --cache 50% --terms 3 --packet-bytes 72 --width 32 --name cabin --no-verify --out"
    assert main([*flags.split(), str(out)]) == 0
    return out


def test_a_run_rebuilds_from_the_saved_array(cabin, command, tmp_path, monkeypatch):
    manifest = json.loads((cabin / "cabin.json").read_text())
    facts = [manifest[key] for key in ("arch", "users", "pieces", "cache", "load", "uncoded_load", "terms")]
    assert facts == ["demand", 4, 6, "1/2", "2/3", "2", 3]
    assert read_placement(cabin / "cabin.placement.txt") == plan_caches(4, 0.5, terms=3)

    monkeypatch.setattr("gen.caching.planner.plan_caches", None)
    monkeypatch.chdir(cabin)
    line = manifest["command"].removeprefix("python -m gen")
    status, _, notes = command(line, "--json", "--out", str(tmp_path))
    assert status == 0 and "read as: a placement delivery array of 6 x 4" in notes
    assert contents(tmp_path) == contents(cabin)


def test_the_summary_and_the_report_of_a_hundred_users():
    design = Design.from_placement(plan_caches(100, "1/2"))
    facts = design.subject.facts()
    assert facts["placement"] == "256 rows and 18 columns; parity, q = 2, m = 8"
    assert re.findall(r"\d+", facts["load"]) == ["6", "50"]
    assert facts["saving"].startswith("87.0% fewer bytes")
    assert re.fullmatch("0.98 .* 6.12 times that", facts["lower bound"])
    assert "at least 327,680 bytes" in facts["full gain"]
    _, pictures = next(design.subject.pages(design)).sections["Placement"]
    assert re.search('class="wants" d="([^"]*)"', pictures)[1].count("M") == 9
    assert pictures.count("<polyline") == 3


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ("* 1\n1 *", "3/2 (1.5) files' worth if all want different files; 5/2 (2.5) with"),
        ("*", "none is needed: everything is cached"),
        ("1", "1.2% more bytes than no coding"),
    ],
)
def test_the_users_own_array(array, words, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "PLOTTED_SHARES", report.PLOTTED_SHARES[::19])  # each takes a plan
    (path := tmp_path / "own.txt").write_text(array)
    design = pickle.loads(pickle.dumps(Design.from_placement(read_placement(path, 5))))
    assert words in " ".join(design.subject.facts().values())
    assert "Load against cache size" in next(design.subject.pages(design)).sections["Placement"][1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--users 4", "needs --cache"),
        ("--cache 1/2 --arch demand", "needs --users"),
        ("--pieces 8 --arch demand", "needs --users and --cache"),
        ("--users 4 --cache 50", "write 50%"),
        ("--users 4 --cache 1/2 --pieces 0", "pieces must be at least 1"),
        ("--users 4 --cache 1/2 --terms 0", "terms must be at least 1"),
        ("--users 4 --cache 1/2 --arch parallel", "drop either --users --cache or --arch parallel"),
        ("--users 4 --K 3 --D 1 --U 0", "drop either --users or --K --D --U"),
        ("--placement own.txt --problem own.txt", "drop either --placement or --problem"),
        ("--placement own.txt --cache 1/2 --pieces 4", "drop it or --cache --pieces"),
        ("--placement own.txt --terms 1", "own.txt: the array has a frame of 2 terms, but terms is 1"),
        ("--placement gone.placement.txt", "neither in this folder nor in build"),
        ("--users 4 --cache 1/2 --pipeline 1", "pipeline 1 is for parallel cores"),
    ],
)
def test_flags_that_do_not_go_together(command, tmp_path, line, words):
    (tmp_path / "own.txt").write_text("* 1\n1 *")
    status, _, error = command(line)
    assert status == 2 and words in error
    assert not (tmp_path / "build").exists()


def test_a_designs_placement_keeps_to_its_cores_terms():
    placement = plan_caches(4, "3/4", pieces=4)
    assert Design.from_placement(placement).placement is placement
    design = Design.from_placement(placement, terms=4)
    assert design.placement.terms == design.model.terms == 4
    for wrong, words in ({"terms": 3}, "raise it to 4"), ({"arch": "packet"}, "needs demand cores"):
        with pytest.raises(InputError, match=words):
            Design.from_placement(placement, **wrong)
    with pytest.raises(InputError, match="not a str"):
        Design.from_placement("own.txt")


def store_of(library, path, held, wanted=()):
    """The simulated memory, with just what `write_memory` wrote."""
    library.write_memory(path, held, wanted)
    memory, store = path.read_bytes(), PieceStore(library.packet_bytes, library.pieces, 0, 0)
    store.entries = dict(enumerate(struct.unpack_from(f"<{library.pieces}I", memory)))
    first_slot = min(entry for entry in store.entries.values() if entry > 1)
    store.blocks = {n: memory[64 * n : 64 * n + 64] for n in range(first_slot, len(memory) // 64)}
    return store


def test_a_schedule_goes_through_the_verilog_cores(cabin, tmp_path):
    placement = read_placement(cabin / "cabin.placement.txt")
    design = Design.from_placement(placement, packet_bytes=72, width=32, name="cabin")
    sources = {core.module: (cabin / core.file).read_text() for core in design.cores}
    encoder, decoder = verilog_cores(design.cores, sources)
    files = {f"film {n}": random.Random(n).randbytes(6 * 72 - 9 * n) for n in range(4)}
    library = Library(files, 72)
    wants = [library.pieces_of(name) for name in files]

    def run(core, store, packets):
        bench = DemandBench(core, "a core", store)
        bench.reset()
        for packet in packets:
            bench.send(Case("a packet", packet))
        bench.drain(quiet=200, within=10_000)
        return [(packet, bench.sink.bytes_of(packet)) for packet in bench.sink.take()]

    headers = [
        design.model.header({n: library.piece(n) for n in frame}) for frame in placement.schedule(wants)
    ]
    everything = store_of(library, tmp_path / "memory", range(library.pieces))
    frames = [frame for _, frame in run(encoder, everything, headers)]
    assert len(frames) == placement.load * placement.pieces == 4
    for user, name in enumerate(files):
        held = library.cached_by(placement, user)
        given = run(decoder, store_of(library, tmp_path / "memory", held, wants[user]), frames)
        pieces = {n: library.piece(n) for n in held} | {p.fields["user"][0]: piece for p, piece in given}
        assert b"".join(pieces[n] for n in wants[user]) == files[name]


def test_the_example_delivers_every_file_over_a_lossy_link(repository, tmp_path):
    require_programs("a C compiler", "cc")
    sizes = {f"film {n}.bin": 40_000 + 777 * n for n in range(10)} | {"empty": 0, "more/é": 1, "long": 10**6}
    files = {name: random.Random(name).randbytes(size) for name, size in sorted(sizes.items())}
    (tmp_path / "files" / "more").mkdir(parents=True)
    for name, data in files.items():
        (tmp_path / "files" / name).write_bytes(data)
    result = subprocess.run(
        [sys.executable, repository / "examples" / "deliver_files.py", "files", "--users=14", "--out=out"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(repository)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    got = [(tmp_path / "out" / f"got_{user}").read_bytes() for user in range(14)]
    assert got == [*files.values(), b""]
    totals = re.search(r"sent (\S+) bytes with headers, (\S+) of.*no loss: (\S+)", result.stdout, re.DOTALL)
    sent, repairs, uncoded = (int(total.replace(",", "")) for total in totals.groups())
    assert 0 < repairs < sent < 0.9 * uncoded
