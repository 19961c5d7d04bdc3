"""A Design's graph as the report shows it: its matrices, and its stages as blocks."""

from typing import Any, NamedTuple

from lutsmith.designs.design import Design
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import Convolution, Lookup, Product, Requantise, Transform


class DiagramBlock(NamedTuple):
    kind: str
    title: str
    text: str


def layer_formats(design: Design) -> list[dict[str, int | None]]:
    """The key `layers` of report.json: each matrix or filter, with the word that it ends in."""
    graph, layers = design.graph, []
    for name, product in graph.operations.items():
        if not isinstance(product, Product | Convolution):
            continue
        word_name, word = _next_word(graph, name)
        readers = (graph.operations[user] for user in graph.users[word_name])
        lookup = next((reader for reader in readers if isinstance(reader, Lookup)), None)
        table = lookup.tabulated(graph.parameters) if lookup else None
        rows, columns = product.weights(graph.parameters).shape
        layers.append(
            {
                "rows": rows,
                "columns": columns,
                "weight_bits": _weight_bits(graph, product),
                "shift": word.shift if word else 0,
                "address_bits": table.address_bits if table else None,
                "fraction_bits": table.fraction_bits if table else None,
                "output_bits": (lookup or word or design.output).bits,
            }
        )
    return layers


def transform_formats(design: Design) -> list[dict[str, Any]]:
    """The key `transforms` of report.json: each fast transform, in order."""
    return [
        {
            "name": name,
            "basis": transform.basis,
            "inverse": transform.inverse,
            "size": design.graph.shapes[name].entries,
            "bits": transform.bits,
            "twiddle_bits": transform.fraction_bits,
        }
        for name, transform in design.graph.of_kind(Transform).items()
    ]


def stage_blocks(design: Design) -> dict[str, list[DiagramBlock]]:
    """The blocks of the page's diagram, by stage: one for each operation that has a caption."""
    graph = design.graph
    stages: dict[str, list[DiagramBlock]] = {}
    for name, operation in graph.operations.items():
        if caption := operation.caption(graph.parameters):
            role = role_of(name).removesuffix(f"_{operation.kind}").replace("_", " ")
            text = ", ".join(filter(None, (role, caption.detail)))
            block = DiagramBlock(operation.kind, caption.title, text)
            stages.setdefault(stage_of(name), []).append(block)
    return stages


def _weight_bits(graph: Graph, product: Product | Convolution) -> int:
    weights = product.weights(graph.parameters)
    return max(2, signed_bits(weights.min(), weights.max()))


def _next_word(graph: Graph, name: str) -> tuple[str, Requantise | None]:
    """The first rounding after this signal, with its name; or else the output's name and None."""
    while users := graph.users[name]:
        name = users[0]
        if isinstance(word := graph.operations[name], Requantise):
            return name, word
    return name, None
