"""`--problem` and `--code`, from the files to checked cores and back."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from gen import Design, build_code, find_code, generate, read_code, read_problem
from gen.contract.arguments import name_from_file
from gen.search import find
from sim_tests.folders import snapshot

# A pentagram, which takes dimension 2; a message that nobody wants; a second receiver of message 0; one that
# wants nothing; and one that holds nothing.
AWKWARD = "(1|3,4),(2|4,5),(3|1,5,6),(4|1,2),(5|2,3),(1|2,3,4),(-|1),(7|-)"
PETERSEN = "{[2,5,6],[1,3,7],[2,4,8],[3,5,9],[1,4,10],[1,8,9],[2,9,10],[3,6,10],[4,6,7],[5,7,8]}"
CYCLE = "(1|2),(2|3),(3|1),(-|4)"
LOOSE_MATRIX = "1,0,0,1,0\n1,0,1,1,0\n0,0,1,0,0\n0,0,0,0,0\n"  # empty and repeated columns, an empty row


@pytest.fixture(autouse=True)
def files(tmp_path):
    texts = {"awkward.txt": AWKWARD, "petersen.m": PETERSEN, "cycle.txt": CYCLE, "loose.csv": LOOSE_MATRIX}
    texts |= {"pair.csv": "1\n1\n", "mine.problem.txt": AWKWARD, "wide.txt": "(1|3),(3|20),(20|1)"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)


def manifest(command, flags, *more):
    status, out, err = command(f"{flags} --json", *more)
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize(
    "flags",
    [
        "--problem awkward.txt --width 2 --target ice40 --pipeline 1 --prove",
        "--problem petersen.m --max-dimension 1 --receivers 3 --no-verify",
        "--problem cycle.txt --code loose.csv --target xc7",
        "--K 2 --D 0 --U 1 --code pair.csv",
        "--problem awkward.txt --arch packet --packet-bytes 9 --receivers none --no-verify",
    ],
)
def test_the_command_in_each_file_rebuilds_the_folder_without_a_search(command, tmp_path, monkeypatch, flags):
    made = manifest(command, flags)
    assert "--no-verify" in flags or (made["verified"] and made["verilog_checked"])
    first = tmp_path / "build"
    (line,) = {
        (first / file).read_text().splitlines()[0][2:].strip()
        for file in made["files"]
        if file.endswith((".v", ".txt"))
    }
    assert made["command"].startswith(line)
    monkeypatch.delattr(find, "search_code")
    monkeypatch.chdir(first)
    manifest(command, made["command"].removeprefix("python -m gen "), "--out", str(tmp_path / "again"))
    assert snapshot(tmp_path / "again") == snapshot(first)


@pytest.mark.parametrize("out", ["", "--out cores"])
def test_the_command_rebuilds_in_place_from_where_it_first_ran(command, tmp_path, monkeypatch, out):
    line = manifest(command, f"--problem cycle.txt --no-verify {out}")["command"].removeprefix(
        "python -m gen "
    )
    before = snapshot(tmp_path)
    monkeypatch.delattr(find, "search_code")
    manifest(command, f"{line} {out}")
    assert snapshot(tmp_path) == before
    status, _, err = command(f"{line} --out elsewhere")
    assert status == 2 and "cycle.problem.txt is neither in this folder nor in elsewhere" in err


def test_a_design_may_have_the_name_of_a_library_that_the_search_imports(command, repository, tmp_path):
    for name in "networkx", "pysat":
        manifest(command, f"--K 2 --D 1 --U 0 --no-verify --out . --name {name}")
    again = [sys.executable, "-m", "gen", "--problem", "cycle.txt", "--no-verify"]
    subprocess.run(again, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(repository)}, check=True)


def test_what_is_known_is_in_the_summary_the_manifest_and_the_report(command, tmp_path):
    status, out, _ = command("--problem petersen.m --max-dimension 1 --receivers none")
    made = json.loads((tmp_path / "build/petersen.json").read_text())
    facts = ["length", "lower_bound", "lower_bound_rests_on", "scalar_lower_bound", "optimal_among"]
    assert [made[key] for key in facts] == [5, "5", ["polymatroid"], 5, "all codes"]
    for text in out, (tmp_path / "build/petersen.html").read_text():
        assert status == 0 and "optimal among all codes" in text and "no code is below 5" in text


def test_how_the_files_were_read_is_in_the_summary_and_in_no_file(command, tmp_path):
    status, out, _ = command("--problem cycle.txt --code loose.csv --no-verify --emit c")
    line = "the literature's list of 4 receivers of K = 4 messages; the code as a matrix of 4 x 5"
    assert status == 0 and f"  read as      {line}\n" in out
    written = [path.read_text(encoding="utf-8") for path in (tmp_path / "build").rglob("*.*")]
    assert written and not any("s list of 4" in text or "matrix of 4 x 5" in text for text in written)


def test_a_saved_claim_does_not_outlive_an_edit(tmp_path):
    code = find_code(read_problem(tmp_path / "petersen.m"), max_dimension=1)
    generate(Design.from_code(code, name="p", receivers="none"), tmp_path / "out", verify=False)
    problem, matrix = tmp_path / "out/p.problem.txt", tmp_path / "out/p.code.txt"
    assert read_code(matrix, read_problem(problem)).known == code.known
    for file, old, new in (problem, "\n1,x,0", "\n1,x,x"), (matrix, "scalar bound 5", "scalar bound 6"):
        text = file.read_text()
        file.write_text(text.replace(old, new))
        edited = read_code(matrix, read_problem(problem))
        assert (edited.construction, edited.scalar_bound) == ("matrix", 0)
        file.write_text(text)


def test_a_problem_in_which_nothing_is_held_is_saved_as_it_is(tmp_path):
    code = find_code([[], []], [1, 0])
    generate(Design.from_code(code, name="p", receivers="none"), tmp_path, verify=False)
    assert read_problem(tmp_path / "p.problem.txt") == code.problem


def test_a_ring_in_a_file_has_the_papers_broadcast_and_an_ascending_side_input(command, tmp_path):
    paper = build_code(7, 3, 1)
    receivers = (
        f"({k + 1}|{' '.join(str(j + 1) for j in paper.problem.side_messages(k))})" for k in range(7)
    )
    (tmp_path / "ring.txt").write_text(",".join(receivers))
    assert manifest(command, "--problem ring.txt --receivers 0")["optimal_among"] == "all codes"
    assert read_code(tmp_path / "build/ring.code.txt", paper.problem).columns == paper.columns
    assert "in the order 1-3,6" in (tmp_path / "build/rtl/ring_decoder_0.v").read_text()


@pytest.mark.parametrize(
    "flags",
    [
        "--problem awkward.txt --pipeline 1",
        "--problem cycle.txt --code loose.csv --arch packet --packet-bytes 3",
        "--problem cycle.txt --code loose.csv",
    ],
)
def test_the_testbench_passes(command, tmp_path, icarus, flags):
    made = manifest(command, f"{flags} --width 8 --no-verify")
    sources = [file for file in made["files"] if file.endswith(".v")]
    subprocess.run(["iverilog", "-o", "../tb", *sources], cwd=tmp_path / "build", check=True)
    assert (
        "PASS"
        in subprocess.run(["vvp", "tb"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    )


def test_labels_and_file_names_stay_text(command, tmp_path):
    hostile = "<script>alert(1)</script> */ ''' \\ --> `define é \u202e"
    name = "2 <b>&'x' $(y) é.csv"
    (tmp_path / name).write_text(f',"{hostile}",b\n"{hostile}\nendmodule",1,x\nother,x,1\n', encoding="utf-8")
    made = json.loads(command("--json --problem", name).out)
    assert made["name"] == "problem_2_b_x_y_e"
    texts = {file: (tmp_path / "build" / file).read_text(encoding="utf-8") for file in made["files"]}
    assert {Path(file).suffix for file, text in texts.items() if "alert(1)" in text} == {".html", ".txt"}
    page = texts["problem_2_b_x_y_e.html"]
    assert "&lt;script&gt;alert(1)" in page and "<script>alert" not in page
    again = read_problem(tmp_path / "build/problem_2_b_x_y_e.problem.txt")
    assert again.receiver_labels == read_problem(tmp_path / name).receiver_labels


@pytest.mark.parametrize(
    "file, name",
    [
        ("data/My caches (v2).csv", "My_caches_v2"),
        ("build/link.problem.txt", "link"),
        ("Zürich__", "Zurich"),
        ("random.txt", "random_code"),
        ("module.csv", "module_code"),
        ("缓存.csv", "problem"),
        ("a" * 200, "a" * 80),
    ],
)
def test_the_default_name(file, name):
    assert name_from_file(file) == name


@pytest.mark.parametrize(
    "flags, words",
    [
        ("", "required: --K, --D, --U (or --problem"),
        ("--code pair.csv --K 2", "required: --D, --U"),
        ("--problem awkward.txt --U 0", "takes the place of --K --D --U"),
        ("--problem awkward.txt --construction air", "--construction is for"),
        ("--K 2 --D 1 --U 0 --code pair.csv --construction air", "--construction is for"),
        ("--K 2 --D 1 --U 0 --max-dimension 1", "has its own dimension"),
        ("--problem cycle.txt --code loose.csv --max-dimension 1", "the rows of --code"),
        ("--problem awkward.txt --max-dimension 0", "at least 1"),
        ("--problem awkward.txt --arch stream", "--arch packet"),
        ("--K 2 --D 1 --U 0 --code pair.csv --arch stream", "--arch packet"),
        ("--problem awkward.txt --receivers 6", "receiver 6 wants nothing"),
        ("--problem awkward.txt --width 0", "width must be"),
        ("--problem awkward.txt --out pair.csv", "not a folder"),
        ("--problem wide.txt --width 4000", "a width of at most 3275"),
        ("--problem awkward.txt --arch packet --width 12", "width must be one of"),
        ("--problem awkward.txt --arch packet --packet-bytes 70000", "packet_bytes"),
        ("--problem awkward.txt --arch packet --pipeline 1", "is for parallel cores"),
        ("--problem awkward.txt --arch packet --prove", "--prove is for parallel cores"),
        ("--problem awkward.txt --target xc7 --timing", "--timing has no nextpnr"),
        ("--problem awkward.txt --board icebreaker --target ecp5", "needs the target ice40"),
        ("--problem awkward.txt --board icebreaker --receivers none", "cannot be none"),
        ("--problem awkward.txt --emit vhdl --name entity", "keyword of VHDL"),
        ("--problem awkward.txt --emit c --name stdio", "stdio.h"),
        ("--problem mine.problem.txt --out .", "mine.problem.txt was not made by Sidecast"),
        ("--problem missing.txt", "missing.txt: cannot read"),
        ("--problem=", "not the name of a file"),
        ("--K 2 --D 0 --U 0 --code pair.csv", "pair.csv: the code does not serve receiver 0"),
        ("--K 5000 --D 1 --U 0 --code pair.csv", "limit of 2,000"),
    ],
)
def test_a_wrong_command_is_refused_before_the_search(command, tmp_path, monkeypatch, flags, words):
    monkeypatch.delattr(find, "_PartSearch")
    status, out, err = command(flags)
    assert (status, out) == (2, "") and words in err and not (tmp_path / "build").exists()


def test_a_ring_loads_none_of_this(repository, tmp_path):
    program = (
        "import sys; from gen.cli import main;"
        "assert main(['--K', '2', '--D', '1', '--U', '0', '--no-verify', '--out', sys.argv[1]]) == 0;"
        "assert not {'highspy', 'networkx', 'pysat', 'gen.search', 'gen.read'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "build"], cwd=repository, check=True)
