"""What the self-tests take of each board: `python -m bench.boards`."""

import tempfile
from typing import Any

from bench.tables import table
from gen import Design, generate
from gen.facts.boards import find_board

BOARDS = ("icebreaker", "icestick", "ulx3s")
HEADLINE = {"K": 24, "D": 11, "U": 2}
PACKETS = {**HEADLINE, "arch": "packet", "width": 8, "receivers": "9"}
CASES: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "(24,11,2), parallel, width 1": (HEADLINE, BOARDS),
    "(11,5,2), parallel, width 1": ({"K": 11, "D": 5, "U": 2}, BOARDS),
    "(1000,410,6), stream, width 8": ({"K": 1000, "D": 410, "U": 6, "arch": "stream"}, ("icebreaker",)),
    "(24,11,2), packet, width 8, receiver 9": (PACKETS, ("icebreaker",)),
    "the same with R = 2": ({**PACKETS, "repair": 2}, ("ulx3s",)),
    "demand, width 32": ({"arch": "demand", "width": 32}, ("ulx3s",)),
}


def built(options: dict[str, Any], board: str) -> tuple[str, str, str]:
    design = Design(**options, target=find_board(board).family)
    with tempfile.TemporaryDirectory() as out:
        facts = generate(design, out, verify=False, board=board)["board"]
    use = [f"{used:,} of {of:,} {resource}" for resource, (used, of) in facts["use"].items() if used]
    return ", ".join(use), f"{facts['fmax_mhz']:.0f}", f"{facts['clock_mhz']:g}"


def main() -> None:
    rows = [
        (name, board, *built(options, board)) for name, (options, boards) in CASES.items() for board in boards
    ]
    print(table(["cores", "board", "takes", "Fmax, MHz", "its clock"], rows))


if __name__ == "__main__":
    main()
