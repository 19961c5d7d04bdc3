"""What one more bit costs, in cells, in each word and constant of a floating-point graph."""

from collections.abc import Mapping

from lutsmith import limits
from lutsmith.designs import costs
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Role, Transform
from lutsmith.graph.word_roles import follows_level, widest_signal
from lutsmith.quantise.formats.options import WordCost
from lutsmith.quantise.rules import operand_load

# All of these are rules of thumb. They steer the choice, and samples then check its error.
_TYPICAL_BITS = 8  # of a word whose length is not chosen yet
_TYPICAL_DIGITS = 1.5  # of a weight that is not chosen yet
_BITS_A_DIGIT = 3  # in canonical signed digits, a third of a number's places are not zero
# A folded core spends as much on a signal of one value as on one lane of a vector. So that such a
# signal does not get far too many bits, it is priced as this share of the widest signal.
_SCALAR_SHARE = 0.25
_TWIDDLE_SHARE = 0.25  # a bit of the twiddles costs so many cells for each product by one
# A word stays within one DSP block until it causes about this share of the allowed loss.
_SECOND_MULTIPLIER_SHARE = 0.03
# An adaptive core pays little for long words at its ports, but the system around it does. So each
# port is priced to cause about this share of the allowed loss.
_PORT_SHARE = 0.03


class BitPrices:
    """Prices the graph as parallel hardware, so that every folding gets the same Design."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._matrices = graph, graph.parameters_in(Role.WEIGHTS)
        self._widest = widest_signal(graph)
        self._products = [name for name in graph.operations if self._is_product(name)]
        rows = sum(graph.shapes[name].size for name in self._products) or self._widest
        # A first guess at the price of error times the error that rounding adds. Error falls
        # fourfold a bit, so at the optimum it is about what one more bit everywhere costs.
        self.price_times_noise = 4.0 * (graph.products + costs.PIPELINE_CELLS * rows)
        self._port = _PORT_SHARE * self.price_times_noise * follows_level(graph)

    def lanes(self, name: str) -> float:
        """How many copies of the hardware a signal is priced as."""
        size = self._graph.shapes[name].size
        return size if size > 1 else max(1.0, _SCALAR_SHARE * self._widest)

    def digit(self, name: str) -> float:
        """The cost of one signed digit in a constant that multiplies each value of this signal."""
        return self.lanes(name) * costs.adder_cells(_TYPICAL_BITS)

    def constants(self, parameter: str) -> WordCost:
        """The cost of one signed digit in every element of a parameter."""
        graph, users = self._graph, self._graph.users[parameter]
        terms = float(sum(self._weight_count(user) or graph.shapes[user].size for user in users))
        if parameter in self._matrices and graph.products > limits.SMALL_DESIGN_WEIGHTS:
            # Such a core is folded, and a bit takes as much memory in one matrix as in another.
            terms *= max(len(graph.users[matrix]) for matrix in self._matrices) / len(users)
        cells = terms * costs.adder_cells(_TYPICAL_BITS)
        return self._with_second_multiplier(cells / _BITS_A_DIGIT, cells)

    def input(self, name: str) -> WordCost:
        delays = self._graph.shapes[name].size * costs.INPUT_DELAY_CELLS * len(self._products)
        cost = self._in_readers(name, {})
        return cost._replace(cells_a_bit=cost.cells_a_bit + delays + self._port)

    def word(self, name: str, digits: Mapping[str, float]) -> WordCost:
        """`digits` gives the number of signed digits in each matrix."""
        if name == self._graph.output:
            return WordCost(costs.REGISTER_CELLS * self.lanes(name) + self._port)
        cost, own = self._in_readers(name, digits), costs.REGISTER_CELLS + costs.PIPELINE_CELLS
        return cost._replace(cells_a_bit=cost.cells_a_bit + own * self.lanes(name))

    def shifter(self, name: str) -> WordCost:
        return WordCost(costs.SHIFTER_CELLS * self.lanes(name))

    def transform(self, name: str) -> WordCost:
        """The cost of a transform's words: an adder for each value in each rank of butterflies."""
        shape, multipliers = self._graph.shapes[name], _TYPICAL_DIGITS * self._weight_count(name)
        return self._with_second_multiplier(multipliers, shape.size * shape.entries.bit_length())

    def twiddles(self, name: str) -> WordCost:
        products = self._weight_count(name)
        return self._with_second_multiplier(_TYPICAL_DIGITS * products, _TWIDDLE_SHARE * products)

    def another_word(self, name: str) -> float:
        """The cost of storing one more signal of this shape."""
        return (costs.REGISTER_CELLS + costs.PIPELINE_CELLS) * _TYPICAL_BITS * self.lanes(name)

    def _is_product(self, name: str) -> bool:
        """Whether the operation multiplies by a matrix, be it stored or not."""
        return bool(self._weight_count(name)) or isinstance(self._graph.operations[name], Transform)

    def _weight_count(self, name: str) -> int:
        return self._graph.operations[name].products(self._graph.shapes, self._graph.parameters)

    def _in_readers(self, name: str, digits: Mapping[str, float]) -> WordCost:
        """What a bit of this signal costs in the operations that read it."""
        graph, multipliers, shifters = self._graph, 0.0, 0.0
        for user in graph.users[name]:
            operation = graph.operations[user]
            if Role.WEIGHTS in operation.roles.values():  # a bit passes through an adder a digit
                products = self._weight_count(user)
                known = [digits[used] for used in operation.names if used in digits]
                snapshots = graph.shapes[user].snapshots
                multipliers += snapshots * sum(known) if known else _TYPICAL_DIGITS * products
            load = operand_load(operation, user, self.lanes)
            multipliers += costs.MULTIPLIER_CELLS * load.multipliers
            shifters += costs.SHIFTER_CELLS * load.shifters
        return self._with_second_multiplier(multipliers, multipliers + shifters)

    def _with_second_multiplier(self, multiplier_cells_a_bit: float, cells: float) -> WordCost:
        if not multiplier_cells_a_bit:
            return WordCost(cells)
        least = _SECOND_MULTIPLIER_SHARE * self.price_times_noise
        return WordCost(cells, max(multiplier_cells_a_bit * costs.MULTIPLIER_BITS, least))
