"""The regression's input for a stream: one long run of instants, which ends at rest.

Since it ends at rest, a bench can send it again and again, and expect the same answers each time.
"""

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Convolution, Sum
from lutsmith.graph.shapes import by_snapshot

# These are rules of thumb.
_STRETCH = 48  # instants of one kind and strength
_POPULATION, _GENERATIONS = 192, 24  # of the search for the worst sequences
_CHANGES = 2.0  # how many samples of a sequence a generation changes, on average
_OCTAVES = 7  # below full scale, noise moves little but the lowest bits


def stream_codes(design: Design, count: int, rng: np.random.Generator, effort: float) -> IntArray:
    """About `count` instants. Every channel gets the same kinds of stretch, in another order."""
    graph, stream = design.graph, design.graph.stream
    assert stream is not None
    channels, rest = stream.shape.snapshots, np.array(stream.rest)
    length = max(count - graph.memory, _STRETCH)
    worst, room = [], length // 2
    for sequence in worst_sequences(design, rng, effort):
        if (room := room - len(sequence)) >= 0:
            worst.append(sequence)
    typical = np.concatenate(np.hsplit(design.samples, channels)) - rest
    columns = []
    for _ in range(channels):
        # Pulses come first, so that a trace of what went before a reset would show in them.
        first = _rounded(design, rest + _piled_up(typical, rng))
        others = list(worst)
        for _ in range(-(-(length - sum(map(len, [first, *worst]))) // _STRETCH)):
            others.append(_rounded(design, rest + _random(design, typical, rng)))
        stretches = [first, *(others[number] for number in rng.permutation(len(others)))]
        columns.append(np.concatenate([*stretches, np.tile(rest, (graph.memory, 1))]))
    return np.hstack(columns)


def worst_sequences(design: Design, rng: np.random.Generator, effort: float) -> list[IntArray]:
    """For each value of each sum, the samples of one channel that drive it lowest and highest.

    The signs of its taps give those of a filter on the input. For later sums they evolve.
    """
    graph, (low, high) = design.graph.with_channels(1), design.input.code_range
    shape = graph.memory + 1, graph.shapes[graph.input].values
    sums = [name for name in reversed(list(graph.operations)) if _is_outermost_sum(graph, name)]
    aimed = [np.where(sign * signs > 0, high, low) for signs in _signs(graph) for sign in (1, -1)]
    family = np.concatenate([np.reshape(aimed, (-1, *shape)), rng.choice([low, high], (8, *shape))])
    # The newest samples matter most, so they change most often.
    chances = _CHANGES / np.log(shape[0] + 1) / np.arange(shape[0] + 1, 1, -1)[:, None]
    champions = _champions(graph, sums, family)
    for _ in range(int(effort * _GENERATIONS)):
        parents = family[np.unique([number for _, number in champions])]
        children = parents[rng.integers(len(parents), size=_POPULATION)]
        values = _rounded(
            design, rng.uniform(1.5 * low - high / 2, 1.5 * high - low / 2, children.shape)
        )
        family = np.concatenate(
            [parents, np.where(rng.random(children.shape) < chances, values, children)]
        )
        champions = _champions(graph, sums, family)
    return [family[number, -1 - graph.up_to(name).memory :] for name, number in champions]


def _is_outermost_sum(graph: Graph, name: str) -> bool:
    return isinstance(graph.operations[name], Sum | Convolution) and not any(
        isinstance(graph.operations[user], Sum) for user in graph.users[name]
    )


def _signs(graph: Graph) -> list[AnyArray]:
    """Each row of the filters that may read the input, laid out as a sequence, oldest first."""
    values, rows = graph.shapes[graph.input].values, list[AnyArray]()
    for each in graph.of_kind(Convolution).values():
        if graph.shapes[each.source].values == values and not graph.up_to(each.source).memory:
            taps = np.sign(each.weights(graph.parameters)).reshape(-1, each.length, values)
            padding = (0, 0), (each.delay, graph.memory - each.memory), (0, 0)
            rows += list(np.pad(taps, padding)[:, ::-1])
    return rows


def _champions(graph: Graph, sums: list[str], family: IntArray) -> list[tuple[str, int]]:
    """Which sequence takes each value of each sum lowest, and which highest, at its end."""
    signals = graph.integer(np.hstack(list(family)))  # each sequence is a channel
    ends = {name: by_snapshot(signals[name])[..., -1] for name in sums}
    picks = ((name, pick(ends[name], axis=0)) for name in sums for pick in (np.argmin, np.argmax))
    return [(name, number) for name, numbers in picks for number in numbers.tolist()]


def _piled_up(typical: IntArray, rng: np.random.Generator, count: int = 4) -> AnyArray:
    """The sum of some stretches of the prior's samples, which are measured from rest."""
    starts = rng.integers(len(typical), size=(count, 1))
    return np.asarray(typical.take(starts + np.arange(_STRETCH), axis=0, mode="wrap").sum(axis=0))


def _random(design: Design, typical: IntArray, rng: np.random.Generator) -> AnyArray:
    """Pulses as they are, pulses of any strength and sign, noise of any strength, or a level."""
    kind, full = rng.random(), 2.0**design.input.bits
    if kind < 0.25:
        return _piled_up(typical, rng, 1)
    if kind < 0.7:
        return _piled_up(typical, rng, int(rng.integers(1, 4))) * rng.uniform(-2, 4)
    strength = full * 2 ** rng.uniform(-_OCTAVES, 0)
    noise = strength * rng.uniform(-1, 1, (_STRETCH, typical.shape[1]))
    return noise if kind < 0.95 else np.tile(noise[0], (_STRETCH, 1))


def _rounded(design: Design, codes: AnyArray) -> IntArray:
    return np.asarray(np.rint(codes).clip(*design.input.code_range), np.int64)
