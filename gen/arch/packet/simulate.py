"""The default checks of packet cores against the model: as Amaranth components, and as Verilog text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gen.arch.coded.architecture import CodeDesign
from gen.arch.packet.budget import Traffic
from gen.arch.packet.checks import DecoderCheck, EncoderCheck, LinkDecoderCheck
from gen.check.amaranth_core import AmaranthCore
from gen.check.netlist_core import verilog_cores
from gen.check.traffic import ClockedCore
from gen.code.frames import PacketModel
from gen.contract.cores import Role
from gen.contract.findings import Check
from gen.netlist.resets import ResetBits
from gen.support.progress import track
from gen.support.wording import count
from gen.support.workers import in_processes, share_out

CORES_A_PROCESS = 4
"""With fewer cores than this to check, another process costs more to start than it saves."""


class Texts(NamedTuple):
    """The Verilog of each core, and the resets that it must have, both by the name of its module."""

    sources: Mapping[str, str]
    resets: Mapping[str, ResetBits]


def simulate_cores(
    design: CodeDesign, model: PacketModel, traffic: Traffic, texts: Texts | None = None
) -> Check:
    """Checks the cores' `texts`, or else their components, which alone have the assertions."""
    roles: list[tuple[Role, int | None]] = [("encoder", None), *(("decoder", k) for k in traffic.receivers)]
    shares = share_out(roles, CORES_A_PROCESS)
    in_processes(_check_cores, [(design, model, traffic, share, texts) for share in shares])
    if texts is None:
        return Check.of_simulation(traffic.receivers, len(traffic.rounds), "round", traffic.cuts)
    of_decoders = f"bad frames, {'repairs, ' if model.repair else ''}lost rounds"
    how = (
        f"read back and simulated against the model on {count(len(traffic.rounds), 'random round')}, "
        f"with stalls, {of_decoders if traffic.receivers else 'bad packets'} and a reset"
    )
    return Check(traffic.receivers, len(traffic.rounds), how, traffic.cuts)


def _check_cores(
    design: CodeDesign,
    model: PacketModel,
    traffic: Traffic,
    roles: Sequence[tuple[Role, int | None]],
    texts: Texts | None,
) -> None:
    architecture = design.architecture
    cores = [architecture.core(*role) for role in roles]
    components = [architecture.component(*role) for role in roles]
    simulators: Iterable[ClockedCore] = (
        verilog_cores(cores, *texts) if texts else map(AmaranthCore, components)
    )
    kind = DecoderCheck if model.frame_format == 1 else LinkDecoderCheck
    label = "checking Verilog" if texts else "simulating"
    for core, component, simulator in zip(track(cores, label), components, simulators, strict=True):
        name = f"{core.file} is wrong" if texts else core.label.replace("_", " ")
        if core.receiver is None:
            check = EncoderCheck(simulator, name, component, model)
            check.thoroughly(traffic.encoder_rounds, traffic.overlong)
        elif core.receiver in traffic.thorough:
            kind(simulator, name, component, model, core.receiver).thoroughly(traffic.rounds)
        else:
            kind(simulator, name, component, model, core.receiver).over_a_bad_link(traffic.rounds[0])
