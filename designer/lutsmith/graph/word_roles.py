"""The words of a floating-point graph, and what each of them is for.

A word is a signal whose width the quantiser chooses. A Requantise marks each, apart from the input
and the tables' outputs. It may be a table's index, a shift's amount, or an ordinary value.
"""

from dataclasses import replace
from string import digits

from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import Lookup, Operation, Requantise, Shift, Trait


def narrowed_input(graph: Graph) -> str:
    """The name of the word that keeps only those bits of the input that the core needs."""
    return f"{stage_of(graph.input)}.narrowed"


def with_words(graph: Graph, narrows_input: bool) -> Graph:
    """The same function, with a Requantise wherever the quantiser must choose a width.

    The output becomes a word. Each table's index and each shift's amount gets a Requantise that
    nothing else reads.
    """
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
            operation = operation.reading(graph.input, narrowed_input(graph))
        operations[name] = operation
        if narrows_input and name == graph.input:
            word(narrowed_input(graph), name)
    if Trait.WORD not in operations[graph.output].traits or graph.output == graph.input:
        word(f"{graph.output}_word", graph.output)
    return Graph(operations, graph.parameters).checked()


def role_across_stages(name: str) -> tuple[str, str]:
    """A key that ignores the stage's number: stage2.residual and stage3.residual share it."""
    return stage_of(name).rstrip(digits), role_of(name)


def readers(graph: Graph, name: str) -> list[Operation]:
    return [graph.operations[user] for user in graph.users[name]]


def is_index(graph: Graph, name: str) -> bool:
    """Whether the signal is a word that only one table reads."""
    users = readers(graph, name)
    is_word = isinstance(graph.operations[name], Requantise)
    return is_word and len(users) == 1 and isinstance(users[0], Lookup)


def is_amount(graph: Graph, name: str) -> bool:
    """Whether the signal is a word that serves only as the amount of shifts."""
    users = readers(graph, name)
    shifts = [user for user in users if isinstance(user, Shift) and user.source != name]
    return isinstance(graph.operations[name], Requantise) and 0 < len(shifts) == len(users)


def passes_offsets(operation: Operation) -> bool:
    """Whether a constant added to an operand only adds a constant to each value of the result."""
    return Trait.LINEAR in operation.traits and Trait.SUMMARISES not in operation.traits


def may_keep_offset(graph: Graph, name: str) -> bool:
    """Whether the signal's integers may be off by a constant, which a later bias removes."""
    users = readers(graph, name)
    return bool(users) and all(map(passes_offsets, users))


def logarithms(graph: Graph) -> set[str]:
    """The logarithms, and sums of them. Their zero depends on the units, so it may be moved."""
    found: set[str] = set()
    for name, operation in graph.operations.items():
        is_sum = passes_offsets(operation) and Trait.MIXES_ENTRIES not in operation.traits
        if Trait.LOGARITHM in operation.traits or (is_sum and found.intersection(operation.reads)):
            found.add(name)
    return found


def follows_level(graph: Graph) -> bool:
    """Whether the graph adapts to each vector's level, as adaptive stages do."""
    return bool(graph.having(Trait.LOGARITHM | Trait.MULTIPLIES_SIGNALS))
