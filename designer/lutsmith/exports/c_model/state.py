"""The structure in which the C model of a stream keeps its filters' past samples."""

from typing import NamedTuple

import numpy as np

from lutsmith.designs.design import Design
from lutsmith.exports.c_model.arrays import storage_bits
from lutsmith.graph.graph import Graph, identifier
from lutsmith.graph.operations import Convolution
from lutsmith.hardware.templates import render


class CHistory(NamedTuple):
    """The samples that one convolution reads: by channel, then delay, then value."""

    name: str
    bits: int
    channels: int
    instants: int
    rest: list[int]  # for each value


def histories(graph: Graph) -> dict[str, CHistory]:
    if graph.stream is None:
        return {}
    rests, found = graph.integer(np.array([graph.stream.rest])), {}
    for name, each in graph.of_kind(Convolution).items():
        bounds, channels = graph.bounds[each.source], graph.shapes[each.source].snapshots
        bits, rest = (
            storage_bits(bounds.least, bounds.greatest),
            rests[each.source].ravel().tolist(),
        )
        found[name] = CHistory(identifier(name), bits, channels, each.memory + 1, rest)
    return found


def stream_interface(design: Design) -> str:
    """The declarations that the bundle's header and the model share. Empty for vectors."""
    if design.graph.stream is None:
        return ""
    return render("model/state.h", design=design, histories=histories(design.graph).values())
