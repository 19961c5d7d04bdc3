"""An evaluator of design.json, written from docs/design-format.md with none of lutsmith's code.

A signal is its shape and a dict from (snapshot, entry, part) to a Python integer.
"""

from fractions import Fraction
from itertools import product
from math import floor


def evaluate(record, codes):
    signals = {}
    for op in record["operations"]:
        sources = [signals[name] for name in op.get("sources", [op.get("source")]) if name]
        sources += [signals[op["amount"]]] if "amount" in op else []
        shape, value_at = _OPERATIONS[op["op"]](op, record["parameters"], sources or codes)
        signals[op["name"]] = shape, {place: value_at(*place) for place in _places(shape)}
    return list(signals[op["name"]][1].values())


def _places(shape):
    return product(*map(range, shape))


def _clip(value, low, high):
    return min(max(value, low), high)


def _input(op, _, codes):
    zero = 2 ** (op["bits"] - 1) if op["coding"] == "offset_binary" else 0
    _, entries, parts = op["shape"]
    return op["shape"], lambda s, e, p: codes[(s * entries + e) * parts + p] - zero


def _product(op, parameters, sources):
    (((snapshots, _, parts), values),) = sources
    rows = parameters[op["matrix"]]
    rows = list(zip(*rows, strict=True)) if op["transposed"] else rows

    def value_at(s, e, p):
        return sum(w * values[s, *divmod(j, parts)] for j, w in enumerate(rows[e * parts + p]))

    return (snapshots, len(rows) // parts, parts), value_at


def _reduce(op, _, sources):
    ((shape, values),) = sources
    measure = {"value": int, "magnitude": abs, "square": lambda v: v * v}[op["measure"]]
    whole = op["over"] == "vector"

    def value_at(s, e, p):
        return sum(measure(v) for (_, entry, _), v in values.items() if whole or entry == e)

    return (1, 1 if whole else shape[1], 1), value_at


def _each(function):
    """An operation that works place by place. It gets its parameters' element for that value."""

    def operation(op, parameters, sources):
        shape = tuple(map(max, zip(*(shape for shape, _ in sources), strict=True)))

        def value_at(*place):
            def own(key):
                return parameters[op[key]][
                    (place[1] * shape[2] + place[2]) % len(parameters[op[key]])
                ]

            operands = (
                values[tuple(i % n for i, n in zip(place, lengths, strict=True))]
                for lengths, values in sources
            )
            return function(op, parameters, own, *operands)

        return shape, value_at

    return operation


def _sum(op, parameters, own, *operands):
    terms = zip(parameters[op["gains"]], operands, strict=True)
    return sum(gain * v for gain, v in terms) + (own("bias") if op["bias"] else 0)


def _requantise(op, _, own, v):
    return _clip(v // 2 ** op["shift"], -(2 ** (op["bits"] - 1)), 2 ** (op["bits"] - 1) - 1)


def _lookup(op, _, own, v):
    row = own("table")
    position, fraction = divmod(Fraction(v, 2 ** op["fraction_bits"]) + len(row) // 2, 1)
    rise = fraction and fraction * (row[position + 1] - row[position])
    return floor(row[position] + rise + Fraction(1, 2))


def _exponent(op, _, own, v):
    octave, steps = max(v, 1).bit_length() - 1, 2 ** op["mantissa_bits"]
    return floor(steps * (octave + Fraction(max(v, 1), 2**octave) - 1))


def _shift(op, _, own, v, amount):
    amount = _clip(amount, op["least"], op["most"])
    return v * 2 ** (amount - op["least"] if op["direction"] == "left" else op["most"] - amount)


_OPERATIONS = {
    "input": _input,
    "product": _product,
    "reduce": _reduce,
    "sum": _each(_sum),
    "scale": _each(lambda op, _, own, v: v * own("gains")),
    "requantise": _each(_requantise),
    "lookup": _each(_lookup),
    "exponent": _each(_exponent),
    "shift": _each(_shift),
    "multiply": _each(lambda op, _, own, left, right: left * right),
}
