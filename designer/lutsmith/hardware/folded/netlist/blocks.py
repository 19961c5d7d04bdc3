"""Modules under construction: their nets, registers, loops and instances."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    integer,
)

CLOCK, RESET = Net(1, "clk"), Net(1, "rst")
_INDICES = "ijk"  # by the depth of a loop


@dataclass(frozen=True)
class Cases:
    """With no default, a register keeps its value."""

    kind = "cases"
    selector: Expression
    branches: Sequence[tuple[Sequence[Expression], Expression]]
    default: Expression | None

    @classmethod
    def of(cls, selector: Expression, choices: Mapping[Constant, Expression]) -> "Cases":
        """Labels with the same choice share a branch. The commonest choice is the default."""
        branches: dict[Expression, list[Expression]] = {}
        for label, value in choices.items():
            branches.setdefault(value, []).append(label)
        default = max(reversed(list(branches)), key=lambda value: len(branches[value]))
        del branches[default]
        return cls(selector, [(labels, value) for value, labels in branches.items()], default)

    def expressions(self) -> list[Expression]:
        listed = [item for labels, value in self.branches for item in (*labels, value)]
        return [self.selector, *listed, *([] if self.default is None else [self.default])]


Rule = tuple[Expression, Expression | Cases]  # a condition, and the value that it gives


@dataclass(frozen=True)
class Update:
    """At each rising edge the first rule that holds gives the register its value."""

    target: Net
    rules: Sequence[Rule]
    is_kept: bool = False  # synthesis must not merge it with an equal register


@dataclass(frozen=True)
class Instance:
    module: str
    name: str
    inputs: Mapping[str, Expression]
    outputs: Mapping[str, Expression]
    parameters: Mapping[str, int] = field(default_factory=dict)
    file: str = ""  # a memory's contents, in MEMORY_DIR
    reads_files: bool = False


@dataclass
class Paragraph:
    """Statements under one comment."""

    comment: str = ""
    registers: list[Net] = field(default_factory=list)
    presets: list[Net] = field(default_factory=list)
    nets: list[Net] = field(default_factory=list)
    wires: list[tuple[Net, Expression]] = field(default_factory=list)
    assignments: list[tuple[Expression, Expression]] = field(default_factory=list)
    selections: list[tuple[Net, Cases]] = field(default_factory=list)
    updates: list[Update] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    loops: list["Loop"] = field(default_factory=list)


class Block:
    """The body of a module, or of a loop in it."""

    def __init__(self, module: "Module", copies: int = 1, depth: int = 0) -> None:
        self.module, self.copies, self.depth = module, copies, depth
        self.paragraphs = [Paragraph()]
        self.latest = self.paragraphs[0]

    def paragraph(self, comment: str = "") -> Paragraph:
        self.latest = Paragraph(comment)
        self.paragraphs.append(self.latest)
        return self.latest

    def net(self, name: str, bits: int, count: int = 1, *, is_signed: bool = False) -> Net:
        """A wire, or an array of them, for something else to drive."""
        self.latest.nets.append(net := self.module.named(Net(bits, name, is_signed, count)))
        return net

    def wire(self, name: str, value: Expression, *, is_signed: bool = False) -> Net:
        net = self.module.named(Net(value.bits, name, is_signed))
        self.latest.wires.append((net, value))
        return net

    def drive(self, target: Expression, value: Expression) -> None:
        assert target.bits == value.bits
        self.latest.assignments.append((target, value))

    def state(self, name: str, bits: int, *, is_signed: bool = False) -> Net:
        """A register, for `update` to set."""
        self.latest.registers.append(net := self.module.named(Net(bits, name, is_signed)))
        return net

    def preset(self, register: Net) -> Net:
        """Makes it start at zero when the chip is configured, for want of a reset."""
        self.latest.presets.append(register)
        return register

    def update(self, target: Net, *rules: Rule, is_kept: bool = False) -> Net:
        live = [rule for rule in rules if rule[0] != FALSE]
        assert all(isinstance(value, Cases) or value.bits == target.bits for _, value in live)
        self.module.input(CLOCK.name)
        self.count("register_bits", target.bits)
        self.latest.updates.append(Update(target, live, is_kept))
        return target

    def register(
        self, name: str, value: Expression, enable: Expression = TRUE, *, is_signed: bool = False
    ) -> Net:
        return self.update(self.state(name, value.bits, is_signed=is_signed), (enable, value))

    def delayed(
        self, name: str, value: Expression, first: int, last: int, enable: Expression = TRUE
    ) -> Expression:
        """At stage `last`, what `value` holds at stage `first`."""
        for stage in range(first + 1, last + 1):
            value = self.register(f"{name}_s{stage}", value, enable)
        return value

    def selection(self, name: str, bits: int, cases: Cases) -> Net:
        """Combinational."""
        self.latest.selections.append((net := self.state(name, bits), cases))
        return net

    def loop(self, label: str, count: int) -> tuple["Block", Expression]:
        """Its body and its index. A single pass needs no loop."""
        if count == 1:
            return self, integer(0)
        body = Block(self.module, self.copies * count, self.depth + 1)
        index = Net(0, _INDICES[self.depth])
        self.latest.loops.append(
            Loop(self.module.named(Net(0, f"g_{label}")).name, index, count, body)
        )
        return body, index

    def place(self, instance: Instance) -> None:
        self.module.reads_files |= instance.reads_files or bool(instance.file)
        self.latest.instances.append(instance)

    def instance(self, child: "Module", name: str, connections: Mapping[str, Expression]) -> None:
        """An input that is not connected becomes this module's too, as the clock does."""
        inputs = {
            port: connections[port] if port in connections else self.module.input(port, net.bits)
            for port, net in child.ordered_inputs().items()
        }
        outputs = {port: connections[port] for port in child.ordered_outputs()}
        assert all(net.bits == (inputs | outputs)[net.name].bits for net in child.ports)
        for resource, amount in child.resources.items():
            self.count(resource, amount)
        self.place(Instance(child.name, f"u_{name}", inputs, outputs, {}, "", child.reads_files))

    def count(self, resource: str, amount: int = 1) -> None:
        self.module.resources[resource] += amount * self.copies

    def blocks(self) -> Iterator["Block"]:
        """Itself, and every loop's body within it."""
        yield self
        for paragraph in self.paragraphs:
            for loop in paragraph.loops:
                yield from loop.body.blocks()


@dataclass(frozen=True)
class Loop:
    label: str
    index: Net
    count: int
    body: Block


class Module(Block):
    """Its inputs are those that its logic has asked for."""

    def __init__(self, name: str, *header: str) -> None:
        super().__init__(self)
        self.name, self.header = name, list(header)
        self.inputs: dict[str, Net] = {}
        self.outputs: dict[str, Net] = {}
        self.resources: Counter[str] = Counter()
        self.reads_files = False
        self._names: set[str] = set()

    def named(self, net: Net) -> Net:
        assert net.name not in self._names, f"{self.name} has two of {net.name}"
        self._names.add(net.name)
        return net

    def input(self, name: str, bits: int = 1) -> Net:
        if name not in self.inputs:
            self.inputs[name] = self.named(Net(bits, name))
        assert self.inputs[name].bits == bits
        return self.inputs[name]

    def output(self, net: Net) -> Net:
        """Makes a port of a net that the module declares."""
        self.outputs[net.name] = net
        return net

    @property
    def reset(self) -> Net:
        return self.input(RESET.name)

    def ordered_inputs(self) -> dict[str, Net]:
        first = {net.name: net for net in (CLOCK, RESET) if net.name in self.inputs}
        return first | _by_stage(self.inputs)

    def ordered_outputs(self) -> dict[str, Net]:
        return _by_stage(self.outputs)

    @property
    def ports(self) -> list[Net]:
        return [*self.ordered_inputs().values(), *self.ordered_outputs().values()]


def _by_stage(ports: Mapping[str, Net]) -> dict[str, Net]:
    def stage(name: str) -> int:
        suffix = name.rpartition("_s")[2]
        return int(suffix) if suffix.isdigit() else -1

    return {name: ports[name] for name in sorted(ports, key=stage)}
