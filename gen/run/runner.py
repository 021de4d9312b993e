"""One run: check a design's cores, measure them, and write the output folder."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from gen.arch import find_architecture
from gen.contract.choices import Choices
from gen.contract.results import Results
from gen.contract.steps import PARTS, Scope, Steps, covers
from gen.design import Design
from gen.emit.fusesoc import core_file
from gen.emit.languages import Language, language, require_languages
from gen.emit.python import python_module
from gen.emit.report import report
from gen.emit.testbench import testbench, testbench_file
from gen.emit.verilog import core_sources
from gen.errors import FitError, InputError, require_choice
from gen.facts import kinds
from gen.facts.boards import find_board
from gen.fpga.bitstream import (
    TOOLS,
    build_bitstream,
    check_board_design,
    check_board_target,
    require_board_tools,
)
from gen.fpga.fit import with_timing_advice
from gen.fpga.timing import check_room, timing_device
from gen.run.folder import OutputFolder
from gen.run.languages import check_languages
from gen.run.manifest import Manifest, manifest_of
from gen.run.measure import measure
from gen.support.programs import find_program, versions, work_folder

EVERY_RUN = kinds.PYTHON, kinds.FUSESOC, kinds.REPORT


class Run(NamedTuple):
    results: Results
    manifest: Manifest


def generate(
    design: Design,
    out: str | os.PathLike[str] = "build",
    *,
    verify: bool = True,
    synth: bool = False,
    timing: bool | str = False,
    prove: bool = False,
    board: str | None = None,
    emit: str | Iterable[str] | None = None,
) -> Manifest:
    """Do what the command does, and return the manifest. Files change only after every step has passed."""
    found = None if board is None else find_board(board)
    timed = _timing_scope(timing)
    steps = Steps(verify, bool(synth) or timed, timed, prove, found, require_languages(emit))
    return run(design, out, steps).manifest


def _timing_scope(timing: object) -> Scope:
    if not isinstance(timing, str):
        return bool(timing)
    require_choice("timing, if not True or False,", timing, PARTS)
    return timing


def run(design: Design, out: str | os.PathLike[str], steps: Steps) -> Run:
    _check_steps(design, steps)
    design.architecture.check_steps(steps)
    languages = [language(name)(design) for name in steps.emit]
    folder = OutputFolder(out, design.name)
    folder.check_replaceable(_design_files(design, languages))
    _check_fit(design, steps, folder)
    _require_tools(design, steps)
    results, files = _make(design, steps, languages, folder)
    return Run(results, folder.publish(manifest_of(results), files))


def check_before_search(choices: Choices, messages: int, out: str | os.PathLike[str], steps: Steps) -> None:
    """Raise the errors of `run` that do not depend on the code, so that a wrong flag waits for no search."""
    find_architecture(choices.arch).check_before_search(choices, messages)
    _check_steps(choices, steps)
    OutputFolder(out, choices.name).check_replaceable(
        kind.path(choices.name) for kind in (*EVERY_RUN, *kinds.SAVED)
    )
    _require_tools(choices, steps)


def _check_steps(choices: Choices, steps: Steps) -> None:
    kind = find_architecture(choices.arch)
    no_decoder = kind.decoder_for_each_receiver and not choices.receivers
    if steps.timing:
        timing_device(choices.family)
    if steps.timing == "decoders" and no_decoder:
        raise InputError("--timing decoders has nothing to time with --receivers none; choose a receiver")
    if steps.prove and kind.why_unprovable:
        other_way = f" or --arch {choices.arch}" if kind.needs_code else ""  # parallel cores need a code
        raise InputError(f"{kind.why_unprovable}; drop --prove{other_way}")
    if steps.board:
        check_board_target(choices.target, steps.board)
        if no_decoder:
            raise InputError("--board tests the encoder through a decoder, so --receivers cannot be none")
    for name in steps.emit:
        language(name).check_name(choices.name)


def _design_files(design: Design, languages: Sequence[Language]) -> list[str]:
    """The files of a run, apart from logs and a bitstream. They are known before any core is built."""
    return [
        *(kinds.VERILOG.path(design.module(*role)) for role in design.architecture.roles),
        *(kind.path(design.name) for kind in EVERY_RUN),
        testbench_file(design),
        *(kind.path(design.name) for kind in design.subject.saved_kinds()),
        *(path for other in languages for path in other.paths()),
    ]


def _check_fit(design: Design, steps: Steps, folder: OutputFolder) -> None:
    """A design that cannot fit its device is reported before the work, not after it."""
    if steps.board:
        with _bitstream_at_stake(folder):
            check_board_design(design, steps.board)
    if covers(steps.timing, "encoder"):
        device = timing_device(design.family)
        with with_timing_advice(design, steps):
            check_room(design.module("encoder"), device, design.architecture.harness_flip_flops())


def _require_tools(choices: Choices, steps: Steps) -> None:
    if steps.board:
        require_board_tools(steps.board)
    if steps.synth:
        find_program("yosys")
    if steps.timing:
        find_program(timing_device(choices.family).nextpnr)


@contextmanager
def _bitstream_at_stake(folder: OutputFolder) -> Iterator[None]:
    """If the design does not fit its board, nobody should load the earlier bitstream in its place."""
    try:
        yield
    except FitError:
        folder.withdraw_bitstream()
        raise


def _make(
    design: Design, steps: Steps, languages: Sequence[Language], folder: OutputFolder
) -> tuple[Results, dict[str, bytes]]:
    name, architecture = design.name, design.architecture
    results = Results(design, design.command + steps.flags, _versions(design, steps))
    sources = core_sources(design)
    emitting = design.command + Steps(emit=steps.emit).flags
    other_texts = {path: text for other in languages for path, text in other.texts(emitting).items()}
    files = {}
    with work_folder() as work:
        if steps.verify:
            results.simulation = architecture.simulate()
        if steps.verify or steps.prove:
            results.verilog = architecture.check_verilog(sources, work)
        results.languages = check_languages(design, steps, other_texts, work)
        if steps.synth:
            measure(results, steps, sources, work)
        if steps.prove:
            for core, figures in zip(design.cores, results.figures, strict=True):
                figures.proved, figures.netlist_proved = True, covers(steps.synth, core.role) or None
        if steps.board:
            with _bitstream_at_stake(folder):
                results.bitstream = build_bitstream(design, steps.board, sources, work)
            files[results.bitstream.file] = results.bitstream.content
        files |= {kinds.log_file(name, log.stem): log.read_bytes() for log in work.glob("logs/*.log")}
    texts = {core.file: sources[core.module] for core in design.cores} | {
        kinds.PYTHON.path(name): python_module(design),
        kinds.FUSESOC.path(name): core_file(design, emitting, vhdl="vhdl" in steps.emit),
        kinds.REPORT.path(name): report(results),
        testbench_file(design): testbench(design),
    }
    texts |= {kind.path(name): text for kind, text in design.subject.saved_texts(design).items()}
    texts |= other_texts
    return results, files | {file: text.encode() for file, text in texts.items()}


def _versions(design: Design, steps: Steps) -> dict[str, str]:
    tools = set(TOOLS[steps.board.family] if steps.board else ())
    if steps.synth:
        tools.add("yosys")
    if steps.timing:
        tools.add(timing_device(design.family).nextpnr)
    return versions(tools, ["amaranth-boards"] if steps.board else [])
