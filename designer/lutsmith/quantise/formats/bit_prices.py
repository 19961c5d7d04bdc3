"""What each word and constant of a floating-point graph will cost in cells, bit by bit."""

from collections.abc import Mapping

from lutsmith import limits
from lutsmith.designs.costs import adder_cells
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Multiply, Product, Reduce, Scale, Shift
from lutsmith.graph.word_roles import follows_level
from lutsmith.quantise.formats.options import MULTIPLIER_BITS, WordCost

TYPICAL_BITS = 8  # of a word whose length is not chosen yet
_TYPICAL_DIGITS = 1.5  # of a weight that is not chosen yet
_REGISTER_CELLS = 2  # a bit of a word is saturated and stored
_PIPELINE_CELLS = 8  # and, unless it is the output, carried through what follows
_INPUT_DELAY_CELLS = 4  # a bit of the input waits this many clocks for each product
_MULTIPLIER_CELLS = 20  # a bit of one operand meets every bit of the other
_SHIFTER_CELLS = 4
# A folded core spends as much on one number a vector as on a lane. Priced as a single value of
# many, that number would get far more bits than it needs.
_SCALAR_SHARE = 0.25
# Of what one more bit everywhere costs. A word stays within one multiplier until it takes about
# this share of the allowed loss.
_SECOND_MULTIPLIER_SHARE = 0.03
# Where the level is taken out, the ports' long words cost the core little. They cost the system
# around it, so each may take about this share of the allowed loss.
_PORT_SHARE = 0.03


class BitPrices:
    """As parallel hardware whatever the spec says, so that every folding gets the same Design."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._widest = max(shape.size for shape in graph.shapes.values())
        products = graph.of_kind(Product)
        rows = sum(graph.shapes[name].size for name in products)
        # Error falls fourfold a bit, so at the optimum noise = cells a bit / (price · ln 4).
        self.price_times_noise = 4.0 * (graph.products + _PIPELINE_CELLS * rows)
        self._port = _PORT_SHARE * self.price_times_noise * follows_level(graph)

    def lanes(self, name: str) -> float:
        size = self._graph.shapes[name].size
        return size if size > 1 else max(1.0, _SCALAR_SHARE * self._widest)

    def digit(self, name: str) -> float:
        """One signed digit of a constant by which each value of this signal is multiplied."""
        return self.lanes(name) * adder_cells(TYPICAL_BITS)

    def constants(self, parameter: str) -> WordCost:
        """One signed digit in each element of a matrix, or of the gains of a Scale."""
        graph, terms = self._graph, 0.0
        for user in graph.users[parameter]:
            operation = graph.operations[user]
            each = graph.shapes[operation.source].values if isinstance(operation, Product) else 1
            terms += graph.shapes[user].size * each
        if graph.products > limits.SMALL_DESIGN_WEIGHTS:
            # Such a core is folded, and a bit takes as much memory in one matrix as in another.
            products = graph.of_kind(Product).values()
            most_uses = max(len(graph.users[product.matrix]) for product in products)
            terms *= (
                max(1.0, most_uses / len(graph.users[parameter]))
                if isinstance(operation, Product)
                else 1
            )
        cells = terms * adder_cells(TYPICAL_BITS)
        return self._multiplied(cells / 3, cells)  # a third of the bits are digits

    def input(self, name: str) -> WordCost:
        graph = self._graph
        delays = graph.shapes[name].size * _INPUT_DELAY_CELLS * len(graph.of_kind(Product))
        cost = self._readers(name, {})
        return cost._replace(cells_a_bit=cost.cells_a_bit + delays + self._port)

    def word(self, name: str, digits: Mapping[str, float]) -> WordCost:
        """`digits` gives the signed digits of each matrix."""
        if name == self._graph.output:
            return WordCost(_REGISTER_CELLS * self.lanes(name) + self._port)
        cost, own = self._readers(name, digits), _REGISTER_CELLS + _PIPELINE_CELLS
        return cost._replace(cells_a_bit=cost.cells_a_bit + own * self.lanes(name))

    def shifter(self, name: str) -> WordCost:
        return WordCost(_SHIFTER_CELLS * self.lanes(name))

    def _readers(self, name: str, digits: Mapping[str, float]) -> WordCost:
        graph, multipliers, shifters = self._graph, 0.0, 0.0
        for user in graph.users[name]:
            operation, shape = graph.operations[user], graph.shapes[user]
            if isinstance(operation, Product):
                typical = _TYPICAL_DIGITS * shape.values * graph.shapes[name].values
                multipliers += shape.snapshots * digits.get(operation.matrix, typical)
            elif isinstance(operation, Multiply | Scale):
                multipliers += _MULTIPLIER_CELLS * self.lanes(user)
            elif isinstance(operation, Reduce) and operation.measure == "square":
                multipliers += _MULTIPLIER_CELLS * self.lanes(name)
            elif isinstance(operation, Shift):
                shifters += _SHIFTER_CELLS * self.lanes(user)
        return self._multiplied(multipliers, multipliers + shifters)

    def _multiplied(self, multiplier_cells_a_bit: float, cells: float) -> WordCost:
        if not multiplier_cells_a_bit:
            return WordCost(cells)
        least = _SECOND_MULTIPLIER_SHARE * self.price_times_noise
        return WordCost(cells, max(multiplier_cells_a_bit * MULTIPLIER_BITS, least))
