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


def _gather(op, parameters, sources):
    (((snapshots, _, parts), values),) = sources
    indices = parameters[op["indices"]]

    def value_at(s, e, p):
        return 0 if indices[e] == -1 else values[s, indices[e], p]

    return (snapshots, len(indices), parts), value_at


def _detect(op, _, sources):
    (((snapshots, entries, parts), values),) = sources
    rows = [
        [values[s, e, p] for s in range(snapshots) for p in range(parts)] for e in range(entries)
    ]
    strengths = [(sum(v * v for v in row), -e) for e, row in enumerate(rows)]

    def is_candidate(e):
        distances = (
            min(abs(e - o), entries - abs(e - o)) if op["circular"] else abs(e - o)
            for o in range(entries)
        )
        near = [
            s for s, distance in zip(strengths, distances, strict=True) if distance <= op["reach"]
        ]
        return any(rows[e]) and strengths[e] == max(near)

    listed = sorted(filter(is_candidate, range(entries)), key=lambda e: strengths[e], reverse=True)
    records = [[e, *rows[e]] for e in listed] + [[-1] + [0] * snapshots * parts] * op["count"]
    return (1, op["count"], 1 + snapshots * parts), lambda s, e, p: records[e][p]


def _transform(op, parameters, sources):
    ((shape, values),) = sources
    snapshots, size, parts = shape
    order = (1, 0) if op["inverse"] else (0, 1)
    table = parameters.get(op["twiddles"])
    results = [
        _passes(op, table, [[values[s, e, p] for p in order[:parts]] for e in range(size)])
        for s in range(snapshots)
    ]
    return shape, lambda s, e, p: results[s][e][order[p]]


def _passes(op, table, entries):
    size, limit, is_fourier = len(entries), 2 ** (op["bits"] - 1), op["basis"] == "fourier"
    passes, span = [], size // 2
    while span:
        passes.append([span, span // 2] if span > 1 else [1])
        span //= 4
    if op["decimation"] == "time":
        passes = [spans[::-1] for spans in passes[::-1]]
    entries = [[_clip(v, -limit, limit - 1) for v in entry] for entry in entries]
    for spans, following in zip(passes, [*passes[1:], None], strict=True):
        entries, divisor = _butterflies(entries, spans[0]), 1
        if len(spans) == 2:
            if is_fourier:
                entries = [
                    [entry[1], -entry[0]] if i & spans[0] and i & spans[1] else entry
                    for i, entry in enumerate(entries)
                ]
            entries, divisor = _butterflies(entries, spans[1]), 2
        if is_fourier and following:
            block = 2 * max(spans + following)
            for i, (a, b) in enumerate(entries):
                quarter, k = divmod(i % block, block // 4)
                angle = [0, 2, 1, 3][quarter] * k * size // block
                c, s = _cosine(table, angle), _cosine(table, abs(angle - size // 4))
                entries[i] = [a * c + b * s, b * c - a * s]
            divisor *= 2 ** op["fraction_bits"]
        entries = [
            [_clip(round(Fraction(v, divisor)), -limit, limit - 1) for v in entry]
            for entry in entries
        ]
    return entries


def _butterflies(entries, span):
    return [
        [
            other - own if i & span else own + other
            for own, other in zip(entry, entries[i ^ span], strict=True)
        ]
        for i, entry in enumerate(entries)
    ]


def _cosine(table, angle):
    half_turn = 2 * (len(table) - 1)
    return table[angle] if angle < len(table) else -table[abs(half_turn - angle)]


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
    "gather": _gather,
    "detect": _detect,
    "transform": _transform,
    "sum": _each(_sum),
    "scale": _each(lambda op, _, own, v: v * own("gains")),
    "requantise": _each(_requantise),
    "lookup": _each(_lookup),
    "exponent": _each(_exponent),
    "shift": _each(_shift),
    "multiply": _each(lambda op, _, own, left, right: left * right),
}
