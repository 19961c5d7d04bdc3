"""Choosing between the parallel and the folded architecture."""

from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Circuit


def make_circuit(design: Design) -> Circuit:
    if design.hardware.interface == "plain" or design.hardware.interval in (None, 1):
        from lutsmith.hardware.parallel.emit import parallel_circuit

        return parallel_circuit(design)
    from lutsmith.hardware.folded.emit import folded_circuit

    return folded_circuit(design)
