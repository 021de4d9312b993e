# amaranth: UnusedElaboratable=no
"""One core of a design: its name, its ports and the component behind it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from amaranth.lib import wiring

from gen.contract.findings import Figures
from gen.facts import kinds

Role = Literal["encoder", "decoder"]


class Port(NamedTuple):
    name: str
    direction: Literal["input", "output"]
    width: int


class PortRoles(NamedTuple):
    """What `--timing` must know of the cores' ports, to put registers around them."""

    clock: str = "aclk"
    controls: tuple[str, ...] = ()
    """The ports that belong to no lane. They come first in the harness's chains of registers."""
    enable: str | None = None
    """A core that has this port is also timed with it tied high."""
    lanes: int = 1
    """The width of the symbols that lie side by side on the other ports."""


AXI_ROLES = PortRoles()


@dataclass(frozen=True)
class Core:
    role: Role
    receiver: int | None
    """None for an encoder, and for a decoder that serves every receiver."""
    module: str
    latency: int
    build: Callable[[], wiring.Component]
    """Makes a new component whose signature has the ports of the Verilog module, but for `domain_ports`."""

    @property
    def file(self) -> str:
        return kinds.VERILOG.path(self.module)

    @property
    def label(self) -> str:
        """Like `decoder_7`."""
        return self.role if self.receiver is None else f"{self.role}_{self.receiver}"

    @property
    def symbol_bits(self) -> int:
        """The width of the symbols that lie side by side on its ports, if any do."""
        return 0

    @property
    def domain_ports(self) -> tuple[Port, ...]:
        """The clock and reset that Amaranth adds."""
        return ()

    @cached_property
    def ports(self) -> tuple[Port, ...]:
        component = self.build()
        return self.domain_ports + tuple(
            Port(name, "input" if member.flow == wiring.In else "output", len(getattr(component, name)))
            for name, member in component.signature.members.items()
        )

    def equations(self) -> Mapping[str, Sequence[str]]:
        """For an output port, what its first symbols are, if the logic does not show it."""
        return {}

    def planned(self) -> Figures:
        """What is known of it before any tool has run."""
        return Figures(latency=self.latency)
