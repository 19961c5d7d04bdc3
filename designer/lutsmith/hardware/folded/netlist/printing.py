"""What the templates need to know of a finished module, and the call that prints it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

from lutsmith.hardware.folded.netlist.blocks import CLOCK, Block, Cases, Module, Paragraph
from lutsmith.hardware.folded.netlist.expressions import TRUE, Constant, Expression, Net, Part
from lutsmith.hardware.folded.netlist.wrapping import wrapped
from lutsmith.hardware.templates import render

_FEW = 12  # constants, which may still have a line each


def printed(module: Module, template: str = "folded/module.v", **context: Any) -> str:
    blocks = list(module.blocks())
    paragraphs = [paragraph for block in blocks for paragraph in block.paragraphs]
    read = [expression for paragraph in paragraphs for expression in _expressions(paragraph)]
    constants = {
        part.name: part
        for expression in read
        for part in expression.walk()
        if isinstance(part, Constant) and part.name
    }
    used: dict[str, int] = defaultdict(int)
    for expression in (*read, CLOCK, *module.outputs.values()):
        _mark(expression, used)
    return render(
        template,
        module=module,
        families=list(_families(constants.values())),
        indices=sorted({loop.index.name for p in paragraphs for loop in p.loops}),
        registers={net.name for net in (n for p in module.paragraphs for n in p.registers)},
        unused={block: list(_unused(module, block, used)) for block in blocks},
        always=TRUE,
        wrapped=wrapped,
        declarations=partial(_declarations, module),
        **context,
    )


def _declarations(module: Module, paragraph: Paragraph) -> list[list[Net]]:
    """Of plain registers. Neighbours of one type, as in a delay line, share one."""
    kept = [update.target for update in paragraph.updates if update.is_kept]
    nets = [
        net for net in paragraph.registers if net not in kept and net.name not in module.outputs
    ]
    return [list(run) for _, run in groupby(nets, lambda net: (net.bits, net.is_signed))]


def _families(constants: Iterable[Constant]) -> Iterator[list[Constant]]:
    """A declaration each. Many constants of one prefix and type share one."""

    def family(constant: Constant) -> tuple[str, int, bool]:
        return constant.name.partition("_")[0], constant.bits, constant.is_signed

    for _, run in groupby(sorted(constants, key=lambda c: (family(c), c.value)), family):
        members = list(run)
        yield from [members] if len(members) > _FEW else ([member] for member in members)


def _expressions(paragraph: Paragraph) -> Iterator[Expression]:
    """All that the paragraph reads."""
    values: list[Expression | Cases] = [value for _, value in paragraph.wires]
    values += [value for _, value in paragraph.assignments]
    values += [cases for _, cases in paragraph.selections]
    values += [item for update in paragraph.updates for rule in update.rules for item in rule]
    values += [value for instance in paragraph.instances for value in instance.inputs.values()]
    for value in values:
        yield from value.expressions() if isinstance(value, Cases) else [value]


def _mark(expression: Expression, used: dict[str, int]) -> None:
    """Sets, in the mask of each net, the bits that the expression reads."""
    if isinstance(expression, Net):
        used[expression.name] = -1
    elif isinstance(expression, Part) and isinstance(expression.whole, Net):
        whole, mask = expression.whole, (1 << expression.bits) - 1 << expression.low
        for number in range(expression.count):
            used[whole.name] |= mask << number * expression.stride
    else:
        for child in expression.children:
            _mark(child, used)


def _unused(module: Module, block: Block, used: dict[str, int]) -> Iterator[Expression]:
    """The bits that nothing reads, such as a lane's sign extension. Linters want them named."""
    nets = list(module.inputs.values()) if block is module else []
    for paragraph in block.paragraphs:
        nets += [*paragraph.registers, *paragraph.nets, *(net for net, _ in paragraph.wires)]
    for net in nets:
        if used[net.name] != -1:
            for is_read, run in groupby(range(net.bits), lambda bit: used[net.name] >> bit & 1):  # noqa: B023
                if not is_read:
                    bits = list(run)
                    yield net.part(bits[0], len(bits))
