"""Generated modules that hold only instances and the wires between them.

Both back ends describe their cores this way. Every connection is checked against the width that
the instantiated module declares, and every wire must have exactly one driver.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from lutsmith.hardware import library
from lutsmith.hardware.estimates.parts import Parts
from lutsmith.hardware.library import Declaration
from lutsmith.spec.names import module_name


class WiringError(AssertionError):
    """A back end has connected something wrongly. It is never the user's fault."""


class Names:
    """Hands out the identifiers of one scope, none of them a keyword or taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def claim(self, *wanted: str) -> str:
        """The first of these that is free, or else the last with a number."""
        legal = [module_name(name) for name in wanted]
        numbered = (f"{legal[-1]}_{number}" for number in count(2))
        name = next(n for names in (legal, numbered) for n in names if n not in self._taken)
        self._taken.add(name)
        return name


class WireBits(NamedTuple):
    wire: str
    low: int
    width: int
    is_whole: bool = False


@dataclass(frozen=True)
class Expression:
    """What a port is connected to."""

    text: str
    width: int
    bits: tuple[WireBits, ...] = ()  # that it names; a constant names none

    @property
    def is_wire(self) -> bool:
        """Whether it is one wire, or a run of its bits."""
        return len(self.bits) == 1 and self.bits[0].width == self.width

    def part(self, low: int, width: int) -> "Expression":
        """Some bits of a wire."""
        if (low, width) == (0, self.width):
            return self
        if not self.is_wire or low < 0 or width < 1 or low + width > self.width:
            raise WiringError(f"{self.text} has no {width} bits from bit {low} up")
        name, low = self.bits[0].wire, self.bits[0].low + low
        span = f"{low + width - 1}:{low}" if width > 1 else str(low)
        if low == self.bits[0].low and (start := re.search(r"\[(.* \+:)", self.text)):
            span = f"{start[1]} {width}"  # the text of a `word` keeps showing its number
        return Expression(f"{name}[{span}]", width, (WireBits(name, low, width),))

    def unsigned(self, width: int) -> "Expression":
        """Its low bits, or itself below zeros."""
        if width <= self.width:
            return self.part(0, width)
        return joined(constant(0, width - self.width), self)


def wire(name: str, width: int = 1) -> Expression:
    return Expression(name, width, (WireBits(name, 0, width, is_whole=True),))


def word(name: str, number: int, width: int) -> Expression:
    """One of the equal words that make up a wire. The text shows its number."""
    text = f"{name}[{number}*{width} +: {width}]" if width > 1 else f"{name}[{number}]"
    return Expression(text, width, (WireBits(name, number * width, width),))


def constant(value: int, width: int, is_signed: bool = False) -> Expression:
    if not -(is_signed << width - 1) <= value < 1 << width - is_signed:
        raise WiringError(f"{value} does not fit {width} bits")
    base = "sd" if is_signed else "d" if width > 1 else "b"
    return Expression(f"{'-' * (value < 0)}{width}'{base}{abs(value)}", width)


def joined(*parts: Expression) -> Expression:
    """A concatenation, with the first part on top."""
    if len(parts) == 1:
        return parts[0]
    texts = [each.text for each in parts]
    inside = f"{len(parts)}{{{texts[0]}}}" if len(set(texts)) == 1 else ", ".join(texts)
    return Expression(f"{{{inside}}}", sum(each.width for each in parts), _bits_of(parts))


def listed(values: Iterable[int], width: int) -> Expression:
    """Unsigned constants, with the first on top. Single bits make one binary number."""
    constants = [constant(value, width) for value in values]
    if width > 1:
        return joined(*constants)
    return Expression(f"{len(constants)}'b{''.join(c.text[-1] for c in constants)}", len(constants))


def any_of(*terms: Expression) -> Expression:
    """Their bitwise OR."""
    if len({term.width for term in terms}) > 1:
        raise WiringError(f"the widths of {[term.text for term in terms]} differ")
    return Expression(" | ".join(term.text for term in terms), terms[0].width, _bits_of(terms))


def _bits_of(expressions: Sequence[Expression]) -> tuple[WireBits, ...]:
    return tuple(bits for expression in expressions for bits in expression.bits)


LOW, HIGH, CLOCK, RESET = constant(0, 1), constant(1, 1), wire("clk"), wire("rst")
ParameterValue = int | Expression


@dataclass
class Instance:
    """With several copies it is an array of instances: a connection as wide as the port goes to
    every copy, and one that is `copies` times as wide is shared out, the lowest bits to copy 0."""

    module: str  # without the core's name
    name: str
    interface: Mapping[str, Declaration]
    parameters: dict[str, ParameterValue]
    connections: dict[str, Expression] = field(default_factory=dict)
    copies: int = 1
    attribute: str = ""
    parts: Parts | None = None  # of one copy, unless its parameters tell them
    holds: Mapping[str, float] | None = None  # what fills its memories, and the share of each

    def values(self) -> dict[str, int]:
        """Of every integer parameter, with the defaults."""
        values: dict[str, int] = {}
        for name, declared in self.interface.items():
            if declared.kind == "parameter" and not declared.span and '"' not in declared.default:
                given = self.parameters.get(name)
                default = library.evaluate(declared.default, values)
                values[name] = int(given) if isinstance(given, int) else default
        return values

    def check(self) -> None:
        values, given = self.values(), {**self.parameters, **self.connections}
        ports = {name for name, declared in self.interface.items() if declared.kind != "parameter"}
        unknown = set(self.parameters) - (set(self.interface) - ports)
        if wrong := (ports ^ set(self.connections)) | unknown:
            raise WiringError(f"{self.name} lacks or does not have {sorted(wrong)}")
        for name, value in given.items():
            declared = self.interface[name]
            if isinstance(value, Expression) and (declared.span or name in ports):
                width = declared.width(values)
                allowed = {"parameter": [1], "input": [1, self.copies], "output": [self.copies]}
                if value.width not in [width * times for times in allowed[declared.kind]]:
                    raise WiringError(
                        f"{self.name}.{name} has {width} bits, and {value.text} {value.width}"
                    )
                if declared.kind == "output" and sum(b.width for b in value.bits) != value.width:
                    raise WiringError(f"{self.name}.{name} drives {value.text}, which is no wire")

    def changed_parameters(self) -> dict[str, str]:
        """As Verilog. One that repeats a default of 0, 1 or a formula is left out."""
        values, changed = self.values(), {}
        for name, declared in self.interface.items():
            given = self.parameters.get(name)
            if isinstance(given, Expression):
                changed[name] = given.text
            elif given is not None:
                is_default = given == library.evaluate(declared.default, values)
                if not is_default or (declared.default.isdigit() and given > 1):
                    changed[name] = str(int(given))
        return changed

    def connected(self, kind: str) -> list[Expression]:
        return [self.connections[n] for n, d in self.interface.items() if d.kind == kind]


@dataclass
class Section:
    """Instances under one comment."""

    netlist: "Netlist"
    comment: str
    instances: list[Instance] = field(default_factory=list)
    assignments: list[tuple[Expression, Expression]] = field(default_factory=list)

    def place(
        self,
        module: str,
        name: str,
        parameters: Mapping[str, ParameterValue],
        connections: Mapping[str, Expression | str],
        copies: int = 1,
    ) -> Instance:
        """An instance of a library module, or of a generated one.

        A string among the connections names a new wire for that output. The clock, the reset and
        the enable are connected unless they are given."""
        netlist = self.netlist
        interface = netlist.generated.get(module) or library.interface(module)
        instance = Instance(module, netlist.names.claim(f"u_{name}"), interface, dict(parameters))
        instance.copies, values = copies, instance.values()
        usual = {port: value for port, value in netlist.usual.items() if port in interface}
        for port, value in {**usual, **connections}.items():
            if port not in interface:
                raise WiringError(f"{instance.name} has no port {port}")
            if isinstance(value, str):
                value = netlist.new_wire(value, copies * interface[port].width(values))
            instance.connections[port] = value
        self.instances.append(instance)
        return instance

    def assign(self, target: Expression, value: Expression) -> Expression:
        if target.width != value.width:
            raise WiringError(f"{target.text} and {value.text} differ in width")
        self.assignments.append((target, value))
        return target

    def count(self, copies: int = 1, **resources: int) -> None:
        self.netlist.resources.update({name: copies * n for name, n in resources.items()})

    def named(self, kind: str) -> Iterator[WireBits]:
        """The bits that it drives ("output") or reads ("input")."""
        sides = [pair[kind == "input"] for pair in self.assignments]
        yield from _bits_of([*sides, *(e for i in self.instances for e in i.connected(kind))])


class Netlist:
    """A module. The wires that it reads and does not drive are its inputs."""

    def __init__(self, names: Names, enable: Expression = HIGH) -> None:
        self.names = names
        self.usual = {"clk": CLOCK, "rst": RESET, "enable": enable}
        # The interfaces of the modules that it may instantiate beside the library's.
        self.generated: dict[str, Mapping[str, Declaration]] = {}
        self.sections: list[Section] = []
        self.resources: Counter[str] = Counter()

    def new_wire(self, name: str, width: int = 1) -> Expression:
        return wire(self.names.claim(name), width)

    def section(self, comment: str = "") -> Section:
        self.sections.append(Section(self, comment))
        return self.sections[-1]

    @property
    def instances(self) -> list[Instance]:
        return [instance for section in self.sections for instance in section.instances]

    def driven(self) -> dict[str, int]:
        """The width of each wire that it drives."""
        masks: dict[str, int] = defaultdict(int)
        for bits in self._named("output"):
            if masks[bits.wire] & _mask(bits):
                raise WiringError(f"{bits.wire} has two drivers")
            masks[bits.wire] |= _mask(bits)
        if holes := [name for name, mask in masks.items() if mask & mask + 1]:
            raise WiringError(f"parts of {holes} have no driver")
        return {name: mask.bit_length() for name, mask in masks.items()}

    def undriven(self) -> dict[str, int]:
        """For each wire that it only reads, the width that those reads need."""
        driven = self.driven()
        return {
            name: mask.bit_length() for name, mask in self._read().items() if name not in driven
        }

    def checked(self, inputs: Mapping[str, int], outputs: Mapping[str, int]) -> "CheckedNetlist":
        """With these ports, ready to print. Raises a WiringError if anything does not fit."""
        for instance in self.instances:
            instance.check()
        driven = self.driven()
        widths = {**driven, **inputs}
        if wrong := [*(driven.keys() & inputs), *(outputs.items() - driven.items())]:
            raise WiringError(f"the ports {wrong} are not driven as they should be")
        for bits in (*self._named("input"), *self._named("output")):
            width = widths.get(bits.wire, 0)
            if bits.low + bits.width > width or (bits.is_whole and bits.width != width):
                raise WiringError(f"{bits} does not fit a wire of {width} bits")
        declared, sections = {*inputs, *outputs}, []
        for section in self.sections:
            named = dict.fromkeys(b.wire for k in ("output", "input") for b in section.named(k))
            if named:
                sections.append((section, {n: widths[n] for n in named if n not in declared}))
                declared.update(named)
        read = self._read()
        unread = [n for n, w in widths.items() if read.get(n) != (1 << w) - 1 and n not in outputs]
        return CheckedNetlist(inputs, outputs, sections, unread)

    def _named(self, kind: str) -> Iterator[WireBits]:
        for section in self.sections:
            yield from section.named(kind)

    def _read(self) -> dict[str, int]:
        masks: dict[str, int] = defaultdict(int)
        for bits in self._named("input"):
            masks[bits.wire] |= _mask(bits)
        return masks


class CheckedNetlist(NamedTuple):
    """What netlist.j2 prints."""

    inputs: Mapping[str, int]
    outputs: Mapping[str, int]
    sections: list[tuple[Section, dict[str, int]]]  # each with the wires that it is first to name
    unread: list[str]  # wires of which some bits reach nothing


def _mask(bits: WireBits) -> int:
    return (1 << bits.width) - 1 << bits.low
