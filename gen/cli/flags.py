"""The flags, and their help."""

import argparse
import re
from typing import NoReturn

from gen.arch import DEFAULT_ARCHITECTURE, all_architectures
from gen.caching.limits import DEFAULT_ROWS
from gen.code.constructions import CONSTRUCTIONS
from gen.contract.design import Option
from gen.contract.steps import PARTS
from gen.emit.languages import LANGUAGES
from gen.errors import InputError
from gen.facts.boards import BOARDS
from gen.facts.families import TARGETS
from gen.version import __version__

DESCRIPTION = """\
Generate FPGA cores for index coding. K receivers on a ring each want one message
and already hold the U before it and the D after it; one short XOR-coded broadcast
serves them all. With --problem, receivers may want and hold anything. With
--arch demand the sender chooses each XOR as it goes, and no code is needed.
With --users and --cache it also plans what each user caches: coded caching."""

EXAMPLES = """\
examples:
  sidecast --K 24 --D 11 --U 2 --out build/
  sidecast --K 24 --D 11 --U 2 --width 8 --target ice40 --pipeline 1 --synth --prove
  sidecast --K 1000 --D 410 --U 6 --arch stream --width 32
  sidecast --K 24 --D 11 --U 2 --arch packet --repair 2 --receivers 7 --emit vhdl,c
  sidecast --K 24 --D 11 --U 2 --board icebreaker
  sidecast --problem caches.csv
  sidecast --problem caches.csv --code matrix.csv
  sidecast --arch demand --emit c
  sidecast --users 100 --cache 1/2

To install an extra, run pip install ".[synth]" or ".[boards]" in Sidecast's folder.

exit status: 0 done; 1 a check, a tool or a write failed; 2 bad arguments"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")


def _integer(text: str) -> int:
    if not re.fullmatch(r"\s*[+-]?[0-9]{1,100}\s*", text):
        raise argparse.ArgumentTypeError(f"{text[:100]!r} is not a whole number in decimal digits")
    return int(text)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def architecture_options() -> dict[str, dict[str, Option]]:
    """For each option's keyword, what it is to each architecture that has it."""
    options: dict[str, dict[str, Option]] = {}
    for name, kind in all_architectures().items():
        for key, option in kind.options.items():
            options.setdefault(key, {})[name] = option
    return options


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sidecast",
        usage="%(prog)s (--K K --D D --U U | --problem FILE | --arch demand | --users K --cache M) [options]",
        description=DESCRIPTION,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sidecast {__version__}")

    flag = parser.add_argument_group("the code").add_argument
    flag("--K", "--k", type=_integer, help="receivers, and messages")
    flag("--D", "--d", type=_integer, help="messages that a receiver holds after its own")
    flag("--U", "--u", type=_integer, help="messages that it holds before its own; U + D < K")
    flag(
        "--construction",
        choices=CONSTRUCTIONS,
        help="auto (default): the best code for the ring; air: always Vaddi and Rajan's",
    )
    flag("--problem", metavar="FILE", help="who wants and holds what, in place of --K --D --U")
    flag(
        "--code",
        metavar="FILE",
        help="your own 0/1 encoding matrix, with a row for each symbol of each message and a column for "
        "each symbol of the broadcast",
    )
    flag(
        "--max-dimension",
        type=_integer,
        metavar="B",
        help="the search for a --problem may cut a message into up to B symbols (default: 2, or for a "
        "ring as many as its own code has)",
    )

    flag = parser.add_argument_group("coded caching, which implies --arch demand").add_argument
    flag("--users", type=_integer, metavar="K", help="users, who may each want a different file")
    flag("--cache", metavar="M", help="the largest share of the library that a user caches: 1/2, 0.5 or 50%%")
    flag(
        "--pieces",
        type=_integer,
        metavar="F",
        help="deal the pieces of each file into at most F rows, which users cache whole; more rows save "
        f"more, but need longer files (default: {DEFAULT_ROWS})",
    )
    flag("--placement", metavar="FILE", help="your own placement delivery array, in place of --cache")

    flag = parser.add_argument_group("the cores").add_argument
    architectures = all_architectures()
    paces = "; ".join(f"{name}: {kind.pace}" for name, kind in architectures.items())
    flag("--arch", choices=architectures, help=f"{paces} (default: {DEFAULT_ARCHITECTURE})")
    widths = ", ".join(f"{kind.default_width} for {name}" for name, kind in architectures.items())
    flag("--width", type=_integer, metavar="W", help=f"bits in a symbol, or in a bus (default: {widths})")
    flag(
        "--receivers",
        metavar="LIST",
        help="decoders to emit: all (default), none, or like 0,5-7",
    )
    flag(
        "--target",
        choices=TARGETS,
        help="the FPGA family for the tools; parallel cores are also packed into its LUTs (default: "
        "generic, plain XOR equations)",
    )
    for key, owners in architecture_options().items():
        meanings = "; ".join(f"{name}: {option.help}" for name, option in owners.items())
        flag(flag_of(key), type=_integer, metavar=next(iter(owners.values())).metavar, help=meanings)

    flag = parser.add_argument_group("checks and tools").add_argument
    flag(
        "--no-verify",
        dest="verify",
        action="store_false",
        help="skip the simulation and the checks of the emitted files",
    )
    flag(
        "--prove",
        action="store_true",
        help="parallel: with --synth, also prove the netlists; the Verilog is then proved even with "
        "--no-verify",
    )
    flag(
        "--synth",
        action="store_true",
        help="synthesise with Yosys, for --target or else ice40, and report cells; needs the extra [synth]",
    )
    flag(
        "--timing",
        nargs="?",
        choices=PARTS,
        const=True,
        default=False,
        help="synthesise, place and route for ice40 or ecp5, and report Fmax of all cores or only the "
        "named ones; needs the extra [synth]",
    )
    flag(
        "--board",
        metavar="NAME",
        help=f"build a self-test bitstream for {', '.join(BOARDS)}; needs the extra [boards]",
    )

    flag = parser.add_argument_group("output").add_argument
    flag("--out", default="build", metavar="DIR", help="output folder, made if missing (default: build)")
    flag(
        "--name",
        help="prefix of every file and module (default: like air_k24_d11_u2, or from the input file)",
    )
    flag("--emit", metavar="LIST", help=f"also write these languages: {','.join(LANGUAGES)}")
    flag("--json", action="store_true", help="print the manifest instead of the summary")
    return parser
