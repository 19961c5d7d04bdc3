"""Where a floating-point graph will have words of a chosen length, and what each is for."""

from dataclasses import replace
from string import digits

from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import (
    Exponent,
    Lookup,
    Multiply,
    Operation,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Sum,
)


def narrowed_input(graph: Graph) -> str:
    """The name of the word that holds as many of the input's bits as the core needs."""
    return f"{stage_of(graph.input)}.narrowed"


def with_words(graph: Graph, narrows_input: bool) -> Graph:
    """The same function, in which the output is a word, and every table's index and every
    shift's amount is a Requantise that serves nothing else."""
    operations: dict[str, Operation] = {}

    def word(name: str, source: str) -> str:
        operations.setdefault(name, Requantise(source))
        return name

    for name, operation in graph.operations.items():
        if isinstance(operation, Lookup) and not is_index(graph, operation.source):
            operation = replace(operation, source=word(f"{name}_index", operation.source))
        if isinstance(operation, Shift) and not is_amount(graph, operation.amount):
            amount = operation.amount
            operation = replace(operation, amount=word(f"{amount}_octaves", amount))
        if narrows_input:
            operation = reading(operation, graph.input, narrowed_input(graph))
        operations[name] = operation
        if narrows_input and name == graph.input:
            word(narrowed_input(graph), name)
    if not isinstance(operations[graph.output], Requantise | Lookup):
        word(f"{graph.output}_word", graph.output)
    return Graph(operations, graph.parameters).checked()


def reading(operation: Operation, old: str, new: str) -> Operation:
    """The operation, with one of its signals replaced by another."""
    renamed = {name: new if name == old else name for name in operation.reads}
    fields = {
        key: tuple(map(renamed.get, value)) if key == "sources" else renamed[value]
        for key, value in vars(operation).items()
        if key in ("source", "sources", "amount")
    }
    return replace(operation, **fields)


def role_across_stages(name: str) -> tuple[str, str]:
    """The same for stage2.residual and stage3.residual."""
    return stage_of(name).rstrip(digits), role_of(name)


def readers(graph: Graph, name: str) -> list[Operation]:
    return [graph.operations[user] for user in graph.users[name]]


def is_index(graph: Graph, name: str) -> bool:
    users = readers(graph, name)
    is_word = isinstance(graph.operations[name], Requantise)
    return is_word and len(users) == 1 and isinstance(users[0], Lookup)


def is_amount(graph: Graph, name: str) -> bool:
    users = readers(graph, name)
    shifts = [user for user in users if isinstance(user, Shift) and user.source != name]
    return isinstance(graph.operations[name], Requantise) and 0 < len(shifts) == len(users)


def may_keep_offset(graph: Graph, name: str) -> bool:
    """Whether all that read the signal can pass an offset on, or absorb it."""
    users = readers(graph, name)
    return bool(users) and not any(
        isinstance(user, Multiply | Reduce | Exponent | Shift) for user in users
    )


def logarithms(graph: Graph) -> set[str]:
    """The signals that are sums of exponents. Their zero means nothing, so it may be moved."""
    found: set[str] = set()
    for name, operation in graph.operations.items():
        is_linear = isinstance(operation, Sum | Scale | Requantise)
        if isinstance(operation, Exponent) or (is_linear and found.intersection(operation.reads)):
            found.add(name)
    return found


def follows_level(graph: Graph) -> bool:
    """Whether signals are measured, shifted or multiplied by each other, as in adaptive stages."""
    return any(isinstance(op, Exponent | Shift | Multiply) for op in graph.operations.values())
