"""The designs that the tests of the demand cores share. Each is made once, since that takes seconds."""

from functools import cache
from typing import NamedTuple

from gen import Design, InputError
from gen.arch.demand.cases import Case
from gen.arch.demand.memory import WANTED
from gen.check.netlist_core import verilog_cores
from gen.emit.testbench import testbench
from gen.emit.verilog import core_sources

SIZES = {
    "default": {},
    "narrow": {"width": 32, "terms": 3, "packet_bytes": 1030},  # a piece is longer than the longest burst
    "wide": {"width": 256, "terms": 64, "packet_bytes": 9000},
}
ROLES = "encoder", "decoder"


class Built(NamedTuple):
    design: Design
    sources: dict
    cores: dict
    """The Verilog as simulators, by role."""


@cache
def built(name):
    design = Design(arch="demand", **SIZES[name])
    sources = core_sources(design)
    return Built(design, sources, dict(zip(ROLES, verilog_cores(design.cores, sources), strict=True)))


def modelled(role, model, store, packet, name="a packet"):
    """What the model says must come of any `packet`, given the bytes in the slots of `store`."""
    slots = {
        number: b"".join(store.blocks[entry + n] for n in range(-(-model.packet_bytes // 64)))
        for number, entry in store.entries.items()
        if entry > WANTED
    }
    try:
        terms = model.terms_of(packet + bytes(model.packet_bytes if role == "encoder" else 0))
    except InputError:
        return Case(name, packet, pulses=role == "encoder")
    if role == "decoder":
        try:
            number, piece = model.decode(packet, slots, store.entries.keys() - slots.keys()) or (0, b"")
        except InputError:
            return Case(name, packet, pulses=True)
        return Case(name, packet, piece, number)
    if len(packet) != (4 + 12 * len(terms) + 7) // 8 * 8 or any(term.number not in slots for term in terms):
        return Case(name, packet, pulses=True)
    total = 0
    for term in terms:
        total ^= int.from_bytes(slots[term.number][: term.length], "little")
    return Case(name, packet, packet + total.to_bytes(max(term.length for term in terms), "little"))


def write_files(size, folder, fault=None):
    """The cores and their testbench. `fault` is a text in the decoder, and what to put in its place."""
    design, sources, _ = built(size)
    texts = {**sources, "demand_tb": testbench(design)}
    assert not fault or fault[0] in texts["demand_decoder"]
    for name, text in texts.items():
        (folder / f"{name}.v").write_text(
            text.replace(*fault) if fault and name == "demand_decoder" else text
        )
    return [folder / f"{name}.v" for name in texts]
