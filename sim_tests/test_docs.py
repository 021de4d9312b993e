"""The examples and links of the README and docs/."""

import gc
import json
import re
import shlex
from pathlib import Path

import pytest

from gen import Model, build_code, decoding_plan
from sim_tests.conftest import require_programs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    return re.findall(r"^ *python -m gen (.*)$", page.read_text("utf-8"), re.MULTILINE)


# The examples build components to show them, not to elaborate them.
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, f"<example in {page.name}>", "exec"), names)
    assert "design" in names
    names.clear()
    gc.collect()  # so that the warnings come here, where they are filtered


def essence(line):
    return re.sub(r" --(receivers|emit) \S+", "", line)


LINES = sorted({line.removesuffix(" --out build/") for page in PAGES for line in commands(page)})
# Of the commands that differ only in their receivers and languages, the longest is verified.
VERIFIED = {essence(line): line for line in sorted(LINES, key=len)}.values()


@pytest.mark.parametrize("line", LINES)
def test_commands(line, command, tmp_path):
    if "vhdl" in line:
        require_programs("GHDL", "ghdl")
    words = shlex.split(line, comments=True)
    assert command("", *words, *([] if line in VERIFIED else ["--no-verify"])).status == 0
    if line in VERIFIED:
        (manifest,) = (json.loads(file.read_text()) for file in tmp_path.glob("*/*.json"))
        emitted = words[words.index("--emit") + 1].split(",") if "--emit" in words else []
        assert manifest["verified"]
        assert all(manifest[f"{language}_checked"] for language in ["verilog", *emitted])


def test_the_readme_shows_the_real_summary(command):
    assert command(commands(PAGES[0])[0]).out == blocks(PAGES[0], "text")[0]


def test_the_readme_example_is_the_real_code():
    text = PAGES[0].read_text("utf-8")
    words = {name: int(bits, 2) for name, bits in re.findall(r"\b([xc]\d) = (?:x\d \^ x\d = )?`(\d+)`", text)}
    model = Model(build_code(3, 1, 0), width=4)
    assert model.encode([[words[f"x{k}"]] for k in range(3)]).tolist() == [words["c0"], words["c1"]]
    for k in range(3):
        plan = decoding_plan(model.code, k)
        terms = [f"c{j}" for j in plan.broadcast] + [f"x{message}" for message, _ in plan.side]
        values = " ^ ".join(f"{words[term]:04b}" for term in terms)
        assert f"| {' ^ '.join(terms)} | `{values} = {words[f'x{k}']:04b}`" in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
