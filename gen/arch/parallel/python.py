"""The parallel cores' part of NAME.py: their networks as data."""

from collections.abc import Mapping, Sequence

from gen.arch.coded.architecture import DECODER_FACTORY, CodeDesign
from gen.arch.parallel.core import NetworkCore
from gen.contract.files import PythonBody
from gen.emit.python import factory, wrapped
from gen.support.wording import format_ranges
from hdl.network import XorNetwork
from hdl.parallel import ParallelEncoder


def python_body(design: CodeDesign, cores: Sequence[NetworkCore], options: Mapping[str, bool]) -> PythonBody:
    encoder, *decoders = cores
    listed = "".join(f"    {core.receiver}: {_literal(core.network, '    ')},\n" for core in decoders)
    keywords = "".join(f", {key}={value}" for key, value in options.items())
    decoder = DECODER_FACTORY.format(kind="ParallelDecoder", arguments=f"WIDTH, LENGTH{keywords}")
    factories = factory("Encoder", ParallelEncoder, f"ENCODER, WIDTH{keywords}") + f"\n{decoder}"
    return PythonBody(
        ("hdl.parallel.cores",),
        f'RECEIVERS = "{format_ranges(design.receivers)}"\n\n'
        f"ENCODER = {_literal(encoder.network, '')}\n\nDECODERS = {{\n{listed}}}\n\n{factories}",
    )


def _literal(network: XorNetwork, indent: str) -> str:
    inner = indent + "    "
    gates = (
        f'Gate("{name}", {operands}{f", stage={stage}" if stage else ""}),'
        for name, operands, stage in network.gates
    )
    options = [f"{name}={value}," for name in ("packed", "latency") if (value := getattr(network, name))]
    return (
        f"XorNetwork(\n{inner}inputs={network.inputs},\n{inner}gates=(\n"
        + "".join(wrapped(gate, inner + "    ") for gate in gates)
        + "".join(wrapped(line, inner) for line in ["),", f"outputs={network.outputs},", *options])
        + f"{indent})"
    )
