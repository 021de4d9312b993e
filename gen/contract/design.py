# amaranth: UnusedElaboratable=no
"""What a run may ask of a design. A design has a subject, which says what its cores are for, and an
architecture, which builds them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Protocol

from amaranth.lib import wiring

from gen.contract.choices import Choices
from gen.contract.cores import AXI_ROLES, Core, PortRoles, Role
from gen.contract.files import CParts, Page, PythonBody, Sections
from gen.contract.findings import Check
from gen.contract.steps import Steps
from gen.errors import InputError
from gen.facts.families import Family
from gen.facts.kinds import Kind
from gen.netlist.lower import netlists
from gen.netlist.module import Modules
from gen.netlist.synthesised import Netlist
from gen.support.progress import track
from hdl.axi import AxiStreamWrapper
from hdl.network import XorNetwork
from hdl.selftest.tester import CoreTester


class AnyDesign(Protocol):
    """All that the back ends know of a design. `gen.Design` is the class behind it."""

    @property
    def name(self) -> str: ...
    @property
    def arch(self) -> str: ...
    @property
    def width(self) -> int: ...
    @property
    def target(self) -> str: ...
    @property
    def family(self) -> Family: ...
    @property
    def receivers(self) -> tuple[int, ...]: ...
    @property
    def options(self) -> Mapping[str, int]: ...
    @property
    def pipeline(self) -> int: ...
    @property
    def subject(self) -> "Subject": ...
    @property
    def architecture(self) -> "Architecture": ...
    @property
    def cores(self) -> tuple[Core, ...]: ...
    @property
    def command(self) -> str: ...
    def module(self, role: Role, receiver: int | None = None) -> str: ...
    def encoder(self) -> wiring.Component: ...
    def decoder(self, receiver: int | None = None) -> wiring.Component: ...


class Subject(ABC):
    """What a design's cores are for, such as a fixed code."""

    members: ClassVar[tuple[str, ...]] = ()
    """Its attributes that users reach as attributes of the design."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The subject in a few words, for the summary's first line."""

    @abstractmethod
    def flags(self, name: str) -> Mapping[str, object]:
        """The flags of the command that give this subject again, to a design of that name."""

    @abstractmethod
    def choice_flags(self, name: str) -> Mapping[str, object]:
        """The further flags whose defaults depend on the subject, such as `name`, where they are needed."""

    def saved_kinds(self) -> Sequence[Kind]:
        """The files that `flags` name. A run saves them, and a rebuild reads them."""
        return ()

    def saved_texts(self, design: AnyDesign) -> Mapping[Kind, str]:
        return {}

    @abstractmethod
    def header_lines(self, design: AnyDesign) -> list[str]:
        """What each emitted file says of it, below the command."""

    def facts(self) -> Mapping[str, str]:
        """Its lines of the summary, by label."""
        return {}

    def manifest_keys(self) -> Mapping[str, Any]:
        return {}

    def core_keys(self, core: Core) -> Mapping[str, Any]:
        """Its keys in the manifest's entry of one core."""
        return {}

    def python_constants(self) -> str:
        """Its lines of NAME.py."""
        return ""

    def c_parts(self) -> CParts:
        return CParts()

    @abstractmethod
    def pages(self, design: AnyDesign) -> Iterator[Page]:
        """Its part of the report, and then ever shorter versions, in case the report is too large."""


class Option(NamedTuple):
    """A whole number that an architecture takes: a keyword of `Design`, and a flag."""

    default: int
    lowest: int
    metavar: str
    help: str


class Need(NamedTuple):
    """The least amount of one resource, such as LUTs, that a design needs on a device."""

    amount: int
    resource: str


class Architecture(ABC):
    """One way to build a design's cores. Making it checks the design against its limits."""

    pace: ClassVar[str]
    """What a core takes in a clock, for `--help`."""
    default_width: ClassVar[int]
    least_width: ClassVar[int]
    options: ClassVar[Mapping[str, Option]] = {}
    members: ClassVar[tuple[str, ...]] = ()
    """Its attributes that users reach as attributes of the design."""
    needs_code: ClassVar[bool] = True
    """Whether its cores have a fixed code built in. If not, its design takes no ring and no problem."""
    decoder_for_each_receiver: ClassVar[bool] = True
    """If not, one decoder serves them all."""
    why_unprovable: ClassVar[str] = (
        "--prove is for parallel cores: the proof covers XOR logic, not RAM and control logic"
    )
    """Empty if `--prove` applies."""
    symbol_place: ClassVar[str]
    """A sentence on where a port has which symbol."""
    latency_meaning: ClassVar[str] = ""
    """From when to when a core's latency counts, if that is not obvious."""

    def __init__(self, design: AnyDesign) -> None:
        self.design = design

    @classmethod
    def with_defaults(cls, given: Mapping[str, int], width: int, dimension: int) -> dict[str, int]:
        """The value of every option. Override it where a default depends on another option or on the sizes.

        `dimension` is the code's b. It is 1 where there is no code, or none yet.
        """
        return {name: given.get(name, option.default) for name, option in cls.options.items()}

    def options_from(self, given: Mapping[str, int]) -> dict[str, int]:
        """The options that this design would have if only these were `given`."""
        return self.with_defaults(given, self.design.width, 1)

    @classmethod
    def check_before_search(cls, choices: Choices, messages: int) -> None:
        """Raise any `InputError` that is certain before the search, whichever code it finds."""
        return

    def check_steps(self, steps: Steps) -> None:
        """Raise `InputError` for a run that is past a limit."""
        return

    # Cores

    @abstractmethod
    def component(self, role: Role, receiver: int | None) -> wiring.Component:
        """A new core as an Amaranth user gets it, with a `latency` in clocks."""

    def core(self, role: Role, receiver: int | None) -> Core:
        """That core as it is emitted. By default, the component's streams become AXI4-Stream ports."""
        component = partial(self.component, role, receiver)
        module = self.design.module(role, receiver)
        return Core(role, receiver, module, component().latency, lambda: AxiStreamWrapper(component()))

    @property
    def roles(self) -> list[tuple[Role, int | None]]:
        """The role and receiver of each core that is emitted: the encoder, then the decoders."""
        receivers = self.design.receivers if self.decoder_for_each_receiver else [None]
        return [("encoder", None), *(("decoder", receiver) for receiver in receivers)]

    @cached_property
    def cores(self) -> tuple[Core, ...]:
        return tuple(self.core(*role) for role in track(self.roles, "planning"))

    def netlists(self) -> Iterable[Modules]:
        """The modules of each of `cores`, to be printed."""
        return self._netlists

    @cached_property
    def _netlists(self) -> list[Modules]:
        """Lowering is slow, so Verilog and VHDL are printed from the same result."""
        return [modules for _, modules in netlists((core.module, core.build()) for core in self.cores)]

    @abstractmethod
    def message_bits_a_clock(self) -> Mapping[Role, float]:
        """Into the encoder and out of a decoder, when nothing stalls."""

    # Checks. Each raises `CheckError` on a fault.

    @abstractmethod
    def simulate(self) -> Check:
        """Run the Amaranth components against the model."""

    @abstractmethod
    def check_verilog(self, sources: Mapping[str, str], work: Path) -> Check:
        """Check the text of each file, given by module. Unless `why_unprovable`, this is a proof."""

    def prove_netlists(self, netlists: Mapping[str, Netlist]) -> None:
        """Prove the synthesised cores. It is not asked of an architecture that has `why_unprovable`."""
        raise InputError(self.why_unprovable)

    def covered_by(self, check: Check) -> str:
        """The cores that `check` covered, in words."""
        return "encoder and decoder"

    # Files

    @abstractmethod
    def python(self) -> PythonBody: ...

    @abstractmethod
    def testbench(self) -> str:
        """The text of the Verilog testbench, below its header."""

    @abstractmethod
    def port_meanings(self, core: Core) -> Mapping[str, str]:
        """By the member's name in Amaranth: `i` for a stream's data, and `i.user` for another field."""

    @abstractmethod
    def cores_in_words(self) -> str:
        """Opens the report's section on the cores."""

    def c_parts(self) -> CParts:
        """What the C library needs to speak to these cores, besides the subject's parts."""
        return CParts()

    def facts(self) -> Mapping[str, str]:
        """More lines for the summary, by label."""
        return {}

    def manifest_keys(self) -> Mapping[str, Any]:
        """More keys for the manifest, besides the options."""
        return {}

    def synthesis_hint(self) -> str:
        """What would make the synthesised cores smaller, if anything."""
        return ""

    def packed_encoder(self) -> XorNetwork | None:
        """The encoder's LUTs, for the report to draw, if it is an XOR network that was packed into LUTs."""
        return None

    def report_sections(self, receivers: Sequence[int]) -> Sections:
        """More sections for the report, which has the details of `receivers`."""
        return {}

    # Devices

    @property
    def port_roles(self) -> PortRoles:
        return AXI_ROLES

    @abstractmethod
    def tester(self, component: Callable[[Core], wiring.Component]) -> CoreTester:
        """The self-test for a board, with `component` standing for each core."""

    def harness_flip_flops(self) -> int:
        """The fewest flip-flops that `--timing` puts around the encoder, or 0 if only synthesis can tell."""
        return 0

    def board_needs(self) -> Iterator[Need]:
        """What the self-test takes at least, as far as that is known before any tool runs. Cheapest first."""
        return iter(())

    def ways_to_shrink(self, device_luts: float, on_board: bool) -> list[str]:
        """What might make a core fit a device, or `on_board` all cores together."""
        design, ways = self.design, []
        if on_board and self.decoder_for_each_receiver and len(design.receivers) > 1:
            ways.append("choose fewer --receivers")
        if design.width > self.least_width:
            ways.append("lower --width")
        return ways

    def ways_to_speed_up(self) -> list[str]:
        """What might let the cores take a faster clock."""
        return ["lower --width"] if self.design.width > self.least_width else []
