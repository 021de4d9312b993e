"""Builds the text of the C library, and runs the checks that its parts bring."""

from collections.abc import Mapping
from pathlib import Path

from gen.contract.design import AnyDesign
from gen.contract.findings import Check, NotChecked
from gen.emit.c.library import library_parts
from gen.errors import CheckError, ToolError
from gen.facts import kinds
from gen.support.built_library import built_library
from gen.support.programs import Program, ProgramFailed, optional_program

COMPILERS = "cc", "gcc", "clang"

TRIAL_HEADER = """\
#ifdef __cplusplus
extern "C"
#endif
int trial_next(int number);
"""
TRIAL_SOURCE = """\
#include <string.h>
#include "trial.h"
int trial_next(int number) { for (int step = 0; step < 1; step++) number++; return number; }
"""


def check_c(design: AnyDesign, texts: Mapping[str, str], work: Path) -> Check | NotChecked:
    """`texts` are the library's files, by path. Raises `CheckError` on a fault."""
    try:
        compiler = optional_program("CC", COMPILERS)
    except ToolError as error:
        return NotChecked(str(error))
    file = kinds.C_SOURCE.path(design.name)
    header = texts[kinds.C_HEADER.path(design.name)]
    try:
        with built_library(compiler, design.name, header, texts[file], work / "library") as library:
            checks = [check(library) for check in library_parts(design).checks]
    except (CheckError, ToolError) as error:
        if why := _why_unusable(compiler, work):
            return NotChecked(f"{compiler.name} {why}; set CC to a C compiler for this computer")
        if isinstance(error, ProgramFailed):
            raise CheckError(f"{file} does not compile with {compiler.name}: {error.first_error}") from None
        raise CheckError(f"{file} is wrong: {error}") from None
    return Check(
        tuple(sorted(set.intersection(*(set(check.receivers) for check in checks)))),
        sum(check.blocks or 0 for check in checks),
        f"built with {compiler.name} and run against the model on {' and '.join(c.how for c in checks)}",
        "; ".join(check.limit for check in checks if check.limit),
    )


def _why_unusable(compiler: Program, work: Path) -> str:
    """Empty if it builds and runs a trivial library. Then it is not to blame for a failure."""
    try:
        with built_library(compiler, "trial", TRIAL_HEADER, TRIAL_SOURCE, work / "trial") as library:
            library.expect(2, "next", 1)
    except ProgramFailed:
        return "cannot build a trivial program"
    except (CheckError, ToolError):
        return "makes no program that runs here"
    return ""
