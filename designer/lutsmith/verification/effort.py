"""Estimates how long a simulation takes.

The estimate comes from a rough model, not from a clock, so that the same Design always gets the
same simulator and the same vectors.
"""

from lutsmith.designs.costs import digit_counts
from lutsmith.designs.design import Design
from lutsmith.graph.operations import Convolution, Lookup, Product, Role, Transform
from lutsmith.hardware.circuit import Core
from lutsmith.verification.simulators import Simulator, has_verilator

_BUDGET_SECONDS = {"icarus": 25.0, "verilator": 70.0}  # what the default number of vectors aims at
_ICARUS_VECTORS = 100  # with time for fewer than these, Verilator is worth its compilation

# The seconds that one of each takes, fitted on an x86-64 core.
_BEAT, _CYCLE = 4e-4, 5e-5  # in cocotb
_VERILATOR_PRODUCT = 3e-8
_ICARUS_PRODUCT, _ICARUS_CYCLE, _ICARUS_ADDER = 1e-5, 1e-4, 2e-6
_ICARUS_TAP_DIGIT, _ICARUS_ENTRY = 6e-6, 6e-8  # in a stream; it tries a table's entries in turn
_PASS_OPERATIONS = 4  # a transform's pass has two butterflies, a turn and a rounding


def suitable_simulator(design: Design, core: Core) -> Simulator:
    """Verilator is slow to compile a large parallel core, and fast to run a folded one."""
    slow = affordable_vectors(design, core, "icarus") < _ICARUS_VECTORS
    return "verilator" if slow and core.interval_cycles > 1 and has_verilator() else "icarus"


def affordable_vectors(design: Design, core: Core, simulator: Simulator) -> int:
    return int(_BUDGET_SECONDS[simulator] / _seconds_a_vector(design, core, simulator))


def time_limit(design: Design, core: Core, simulator: Simulator, vectors: int) -> float:
    """The seconds after which a simulator is taken to hang. The margin is wide on purpose."""
    refills = 30 * core.latency_cycles / core.interval_cycles  # of the pipeline, after resets
    return 900 + 50 * _seconds_a_vector(design, core, simulator) * (vectors + refills)


def _seconds_a_vector(design: Design, core: Core, simulator: Simulator) -> float:
    graph = design.graph
    ports = _BEAT * max(core.input.beats, core.output.beats) + _CYCLE * core.interval_cycles
    # One value of an operation without weights takes about as long as one weight of a product.
    others = sum(
        graph.shapes[name].size
        for name, operation in graph.operations.items()
        if operation.reads and Role.WEIGHTS not in operation.roles.values()
    )
    for name, transform in graph.of_kind(Transform).items():
        shape = graph.shapes[name]
        others += _PASS_OPERATIONS * shape.size * len(transform.passes(shape.entries))
    if simulator == "verilator":
        return ports + _VERILATOR_PRODUCT * (graph.products + others)
    if graph.stream:
        taps = (each.weights(graph.parameters) for each in graph.of_kind(Convolution).values())
        tables = (each.tabulated(graph.parameters) for each in graph.of_kind(Lookup).values())
        adders = sum(int(digit_counts(each).sum()) for each in taps)
        entries = sum(table.entries.shape[1] for table in tables)
        a_channel = _ICARUS_TAP_DIGIT * adders + _ICARUS_ENTRY * entries
        return ports + graph.stream.shape.snapshots * a_channel
    if core.interval_cycles > 1:
        return (
            ports
            + _ICARUS_PRODUCT * (graph.products + others)
            + _ICARUS_CYCLE * core.interval_cycles
        )
    adders = sum(
        int(digit_counts(product.weights(graph.parameters)).sum()) * graph.shapes[name].snapshots
        for name, product in graph.of_kind(Product).items()
    )
    return ports + _ICARUS_ADDER * (adders + others)
