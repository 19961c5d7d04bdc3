"""The words of a floating-point graph, and what each of them is for.

A word is a signal whose width the quantiser chooses. A Requantise marks each, apart from the input
and the tables' outputs. It may be a table's index, a shift's amount, or an ordinary value.
"""

from dataclasses import replace
from string import digits

import numpy as np

from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import Lookup, Operation, Requantise, Role, Shift, Trait, Transform


def narrowed_input(graph: Graph) -> str:
    """The name of the word that keeps only those bits of the input that the core needs."""
    return f"{stage_of(graph.input)}.narrowed"


def with_words(graph: Graph, narrows_input: bool) -> Graph:
    """The same function, with a Requantise wherever the quantiser must choose a width.

    The output becomes a word. Each table's index and each shift's amount gets a Requantise that
    nothing else reads. A transform or a gather gets a word to read, if it has none.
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
        if is_rearrangement(operation) and not _holds_a_word(graph, source := operation.reads[0]):
            operation = operation.reading(source, word(f"{source}_word", source))
        if narrows_input:
            operation = operation.reading(graph.input, narrowed_input(graph))
        operations[name] = operation
        if narrows_input and name == graph.input:
            word(narrowed_input(graph), name)
    last = operations[graph.output]
    if Trait.WORD not in last.traits or is_rearrangement(last) or graph.output == graph.input:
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
    """Whether an operand may keep an offset, which then only adds a constant to each result."""
    is_linear = Trait.LINEAR in operation.traits and Trait.SUMMARISES not in operation.traits
    return is_linear and not is_rearrangement(operation)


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


def is_rearrangement(operation: Operation) -> bool:
    """Whether the operation mixes entries without a stored matrix: a transform or a gather."""
    return Trait.MIXES_ENTRIES in operation.traits and Role.WEIGHTS not in operation.roles.values()


def is_matrix_free(graph: Graph) -> bool:
    """Whether the graph has transforms or gathers. Its signals may then be very long."""
    return any(map(is_rearrangement, graph.operations.values()))


def masks(graph: Graph) -> list[str]:
    """In a matrix-free graph, the gains that only drop values or change their signs."""
    gains = graph.parameters_in(Role.VALUE_GAINS) if is_matrix_free(graph) else []
    return [name for name in gains if np.isin(np.asarray(graph.parameters[name]), (-1, 0, 1)).all()]


def transforms_fed_by(graph: Graph, name: str) -> list[str]:
    """The transforms whose operand has this signal's codes, at most gathered or masked."""
    found = []
    for user in graph.users[name]:
        if isinstance(graph.operations[user], Transform):
            found.append(user)
        elif _copies_codes(graph, graph.operations[user]):
            found += transforms_fed_by(graph, user)
    return found


def _copies_codes(graph: Graph, operation: Operation) -> bool:
    roles = list(operation.roles.values())
    if roles == [Role.VALUE_GAINS]:
        return operation.names[0] in masks(graph)
    return roles == [Role.INDICES] and Trait.LINEAR in operation.traits


def _holds_a_word(graph: Graph, name: str) -> bool:
    operation = graph.operations[name]
    if _copies_codes(graph, operation):  # a gather's own operand is given a word
        return is_rearrangement(operation) or _holds_a_word(graph, operation.reads[0])
    return Trait.WORD in operation.traits


def widest_signal(graph: Graph) -> int:
    """The number of values in the largest signal."""
    return max(shape.size for shape in graph.shapes.values())
