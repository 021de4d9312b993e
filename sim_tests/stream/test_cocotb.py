"""The emitted Verilog in Icarus, driven by an AXI4-Stream client that we did not write."""

from pathlib import Path

import pytest

from gen import Design
from gen.emit.verilog import convert, core_sources
from sim_tests.verilog_tools import cocotb_failures


def as_hex(symbols, width):
    return b"".join(symbol.to_bytes(width // 8, "little") for symbol in symbols.ravel().tolist()).hex()


def rounds_for(design, core):
    """Blocks back to back, with a short and a long frame among them; for a decoder, at several receivers."""
    model, width, K = design.model, design.width, design.problem.K
    blocks = model.random_messages(5)
    broadcast = model.encode(blocks)
    good = [0, 2, 4]

    def frames(blocks, spoil):
        frames = [as_hex(block, width) for block in blocks]
        if spoil:
            frames[1] = frames[1][: -width // 4] or 3 * frames[1]
            frames[3] *= 2
        return frames

    def turn(receiver, inputs, outputs, errors):
        outputs = frames(outputs, spoil=False)
        settle = core.latency + 10
        return {
            "receiver": receiver,
            "inputs": inputs,
            "outputs": outputs,
            "errors": errors,
            "settle": settle,
        }

    if core.role == "encoder":
        return [turn(None, {"s_axis": frames(blocks, spoil=True)}, broadcast[good], 2)]

    def inputs(k, spoiled):
        streams = {"s_axis": broadcast}
        if design.problem.held:
            streams["s_axis_side"] = model.side_information(k, blocks)
        return {prefix: frames(streams[prefix], n == spoiled) for n, prefix in enumerate(streams)}

    return [
        turn(K, inputs(0, None), [], 5),
        turn(0, inputs(0, 0), blocks[good, 0], 2),
        turn(K - 1, inputs(K - 1, int(design.problem.held > 0)), blocks[good, K - 1], 2),
        turn(K // 2, inputs(K // 2, None), blocks[:, K // 2], 0),
    ]


def failures(design, core, source, folder):
    test_file = Path(__file__).with_name("cocotb_cores.py")
    return cocotb_failures(test_file, core.module, source, rounds_for(design, core), folder)


@pytest.mark.parametrize(("problem", "width"), [((22, 9, 7), 32), ((9, 2, 5), 8), ((3, 0, 0), 16)], ids=str)
def test_emitted_cores_under_cocotbext_axi(icarus, tmp_path, problem, width):
    design = Design(*problem, arch="stream", width=width)
    sources = core_sources(design)
    for core in design.cores:
        assert not failures(design, core, sources[core.module], tmp_path / core.role)


def test_the_core_of_another_code_fails(icarus, tmp_path):
    design, mirrored = (Design(11, D, U, arch="stream", name="same") for D, U in ((5, 2), (2, 5)))
    core = design.cores[0]
    source = convert([(core.module, mirrored.cores[0].build())])[core.module]
    assert "wrong frame" in failures(design, core, source, tmp_path / "wrong")
