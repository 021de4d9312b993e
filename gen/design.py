"""`Design`: a subject, the choices that shape its hardware, and the architecture that builds it."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from amaranth.lib import wiring

from gen.arch import DEFAULT_ARCHITECTURE, PLACEMENT_ARCHITECTURE, all_architectures, find_architecture
from gen.code.constructions import build_code
from gen.code.linear import Code
from gen.code.problem import Problem
from gen.contract.arguments import require_name, require_receivers
from gen.contract.choices import Choices
from gen.contract.cores import Core, Role
from gen.contract.design import Architecture, Subject
from gen.errors import InputError, require_choice, require_integer
from gen.facts.families import TARGETS
from gen.subjects.code.subject import FixedCode, default_name
from gen.subjects.demand import DEFAULT_NAME, AnyCode
from gen.support.wording import either

if TYPE_CHECKING:
    from gen.caching.placement import Placement

MAX_WIDTH = 4096


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Design(Choices):
    """The code for (K,D,U) and its cores, or with `arch="demand"` the cores that need no code.

    The keyword arguments are the command's flags of the same names.

    Raises `InputError` at once if an argument is wrong or past a limit. Cores are built on demand, and
    a design cannot be changed.
    """

    subject: Subject

    def __init__(
        self,
        K: int | None = None,
        D: int | None = None,
        U: int | None = None,
        *,
        width: int | None = None,
        name: str | None = None,
        receivers: str | Iterable[int] = "all",
        construction: str = "auto",
        arch: str = DEFAULT_ARCHITECTURE,
        target: str = "generic",
        pipeline: int | None = 0,
        **options: int | None,
    ) -> None:
        """`pipeline` and any further `options` belong to particular architectures."""
        given: dict[str, Any] = {
            "width": width,
            "arch": arch,
            "target": target,
            "pipeline": pipeline,
            **options,
        }
        ring = {"K": K, "D": D, "U": U}
        if not find_architecture(arch).needs_code:
            named = [letter for letter, value in ring.items() if value is not None]
            named += ["construction"] * (construction != "auto") + ["receivers"] * (not _is_all(receivers))
            refuse_code_arguments(arch, named)
            self._build(AnyCode(), check_choices(None, name=DEFAULT_NAME if name is None else name, **given))
        elif K is None or D is None or U is None:
            missing = ", ".join(letter for letter, value in ring.items() if value is None)
            others = either(
                [repr(other) for other, kind in all_architectures().items() if not kind.needs_code]
            )
            raise InputError(
                f"{arch} cores need a code, and Design() was not given {missing}; give K, D and U, use "
                f"Design.from_code, or choose arch={others}, which needs none"
            )
        else:
            self._build_code(
                build_code(K, D, U, construction), construction, name=name, receivers=receivers, **given
            )

    @classmethod
    def from_code(cls, code: Code, **choices: Any) -> Self:
        """The design of any linear code. `choices` are the constructor's keywords, but for `construction`."""
        if not isinstance(code, Code):
            raise InputError(
                f"from_code takes a code of build_code or find_code, not a {type(code).__name__}"
            )
        refuse_code_arguments(choices.get("arch", DEFAULT_ARCHITECTURE), ["from_code"])
        design = cls.__new__(cls)
        design._build_code(code, code.built_by, **choices)
        return design

    @classmethod
    def from_placement(
        cls, placement: "Placement", *, name: str | None = None, terms: int | None = None, **given: Any
    ) -> Self:
        """The demand cores for coded caching by `placement`. The keywords are the constructor's.

        `terms` defaults to the placement's. With another value, schedule with the design's own `placement`.
        """
        # Imported here so that a ring starts as fast without them.
        from gen.caching.placement import Placement
        from gen.subjects.placement.subject import CodedCaching

        if not isinstance(placement, Placement):
            raise InputError(
                "from_placement takes a placement of plan_caches or read_placement, "
                f"not a {type(placement).__name__}"
            )
        if find_architecture(arch := given.setdefault("arch", PLACEMENT_ARCHITECTURE)).needs_code:
            raise InputError(f"a placement needs {PLACEMENT_ARCHITECTURE} cores; drop arch={arch!r}")
        placement = placement if terms is None else placement.with_terms(terms)
        choices = check_choices(
            None, name=DEFAULT_NAME if name is None else name, terms=placement.terms, **given
        )
        design = cls.__new__(cls)
        design._build(CodedCaching(placement, choices.options["packet_bytes"]), choices)
        return design

    def _build_code(
        self, code: Code, construction: str | None, /, *, name: str | None = None, **given: Any
    ) -> None:
        name = default_name(code) if name is None else name
        choices = check_choices(code.problem, code.dimension, name=name, **given)
        self._build(FixedCode(code, construction, choices.width, choices.receivers), choices)

    def _build(self, subject: Subject, choices: Choices) -> None:
        vars(self).update(vars(choices), subject=subject)
        _ = self.architecture  # it checks the design against its limits

    @cached_property
    def architecture(self) -> Architecture:
        return find_architecture(self.arch)(self)

    def __getstate__(self) -> dict[str, Any]:
        """The architecture holds closures, which do not pickle. It is made again on first use."""
        return {key: value for key, value in vars(self).items() if key != "architecture"}

    def __getattr__(self, name: str) -> Any:
        """The members that the subject and the architecture bring, such as `code` and `model`."""
        if "subject" in vars(self):  # not so while it is unpickled
            if name in self.subject.members:
                return getattr(self.subject, name)
            if name in find_architecture(self.arch).members:
                return getattr(self.architecture, name)
        raise AttributeError(f"this design has no {name!r}")

    @cached_property
    def command(self) -> str:
        """The command that makes this design's cores. It has no `--out`, so files do not depend on it."""
        flags = dict(self.subject.flags(self.name))
        if self.width != self.architecture.default_width:
            flags["width"] = self.width
        flags |= self.subject.choice_flags(self.name)
        if self.arch != DEFAULT_ARCHITECTURE:
            flags["arch"] = self.arch
        if self.target != "generic":
            flags["target"] = self.target
        flags |= self._options_to_give()
        return " ".join(["python -m gen", *(f"--{flag.replace('_', '-')} {flags[flag]}" for flag in flags)])

    def _options_to_give(self) -> dict[str, int]:
        """The options that the command must name, because they would not get their values by default."""
        given = dict(self.options)
        for name in self.options:
            others = {other: value for other, value in given.items() if other != name}
            if self.architecture.options_from(others) == self.options:
                given = others
        return given

    def with_decoders(self, receivers: Iterable[int]) -> Self:
        """The same design, with the decoders of only some of its receivers."""
        fewer = copy(self)  # a copy makes its architecture anew
        vars(fewer)["receivers"] = tuple(receivers)
        return fewer

    def encoder(self) -> wiring.Component:
        """A new encoder, to add to a design as a submodule. Its `latency` is in clocks."""
        return self.architecture.component("encoder", None)

    def decoder(self, receiver: int | None = None) -> wiring.Component:
        """A new decoder: that of `receiver`, or the one for all receivers where there is only one."""
        if not self.architecture.decoder_for_each_receiver:
            if receiver is not None:
                raise InputError(f"a {self.arch} decoder serves every receiver: call decoder() without one")
            return self.architecture.component("decoder", None)
        if receiver is None:
            raise InputError(f"a {self.arch} decoder serves one receiver: call decoder(k)")
        return self.architecture.component("decoder", self.problem.require_receiver(receiver))

    def module(self, role: Role, receiver: int | None = None) -> str:
        """The name of a core's Verilog module."""
        return f"{self.name}_{role}" + ("" if receiver is None else f"_{receiver}")

    @property
    def cores(self) -> tuple[Core, ...]:
        """What is emitted: the encoder, then the decoders."""
        return self.architecture.cores


def refuse_code_arguments(arch: str, given: Sequence[str]) -> None:
    """`given` names the flags or keywords that were used and that mean nothing without a fixed code."""
    if given and not find_architecture(arch).needs_code:
        names, (verb, pronoun) = ", ".join(given), ("are", "them") if given[1:] else ("is", "it")
        raise InputError(
            f"{names} {verb} for cores with a fixed code, and {arch} cores serve every code and every "
            f"receiver; drop {pronoun} or choose another architecture"
        )


def _is_all(receivers: object) -> bool:
    return isinstance(receivers, str) and receivers == "all"


def check_choices(
    problem: Problem | None,
    dimension: int = 1,
    /,
    *,
    name: str,
    width: int | None = None,
    receivers: str | Iterable[int] = "all",
    arch: str = DEFAULT_ARCHITECTURE,
    target: str = "generic",
    **options: int | None,
) -> Choices:
    """The keywords of `Design`, checked and with their defaults. `problem` is None if there is no code."""
    kind = find_architecture(arch)
    require_choice("target", target, TARGETS)
    width = kind.default_width if width is None else require_integer("width", width, 1, MAX_WIDTH)
    if not kind.decoder_for_each_receiver and not _is_all(receivers):
        raise InputError(f"receivers cannot be chosen: one {arch} decoder serves them all, so drop it")
    name, chosen = require_name(name), () if problem is None else require_receivers(receivers, problem)
    values = kind.with_defaults(_own_options(arch, options), width, dimension)
    return Choices(name, arch, width, target, chosen, values)


def _own_options(arch: str, given: Mapping[str, int | None]) -> dict[str, int]:
    """The options of `arch` that were given. Another architecture's option is an error."""
    own, values = find_architecture(arch).options, {}
    for name, value in given.items():
        if name in own:
            if value is not None:
                values[name] = require_integer(name, value, own[name].lowest)
            continue
        owners = [other for other, kind in all_architectures().items() if name in kind.options]
        if not owners:
            raise TypeError(f"Design() got an unexpected keyword argument {name!r}")
        # An option that is 0 unless given is off at 0, which suits every architecture.
        default = find_architecture(owners[0]).options[name].default
        if value is not None and (require_integer(name, value, None) or default):
            named = either(owners)
            raise InputError(f"{name} {value} is for {named} cores; drop it or use --arch {named}")
    return values
