"""What a list of detections needs of a problem."""

import numpy as np

from lutsmith.errors import InputError
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations.detect import SPARE
from lutsmith.graph.shapes import Shape
from lutsmith.signals.detectability import present_entries
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import Spec

LEAST_ALARMS = 100  # a rate that rests on so many false alarms is known to about 10 %
_MOST_VALUES, _MOST_ENTRIES = (
    1e8,
    2e7,
)  # of x in one calibration; rules of thumb for time and memory


def output_values(shape: Shape, spec: Spec) -> int:
    """How many words the core will send for an x of this shape."""
    (snapshots, entries, parts), records = shape, spec.estimator.detections
    return records * (1 + snapshots * parts) if records else snapshots * entries * parts


def check_detections(problem: Problem, spec: Spec) -> None:
    """Refuses, before anything is trained, a list that cannot be made or calibrated."""
    options, entries = spec.estimator, problem.output_shape.entries
    if not options.detections:
        return
    if options.detections > entries or entries < 2:
        cure = f"lower it to at most {entries}" if entries > 1 else "remove it"
        raise InputError(
            f"estimator.detections is {options.detections}, but x has only {entries:,} "
            f"{'entries' if entries > 1 else 'entry'}; {cure}"
        )
    if 2 * (options.neighbours or 0) >= entries:
        raise InputError(
            f"estimator.neighbours is {options.neighbours}, but x has only {entries} entries; "
            f"lower it to at most {(entries - 1) // 2}"
        )
    needed = signed_bits(SPARE, entries - 1)
    for key, bits in (
        ("fixed_point.output_bits", spec.fixed_point.output_bits),
        ("hardware.stream_bits", spec.hardware.stream_bits),
    ):
        if bits and bits < needed:
            raise InputError(
                f"{key} is {bits}, but with estimator.detections an output word must hold an index "
                f"up to {entries - 1:,}; raise it to at least {needed} bits"
            )
    if options.false_alarm:
        _check_rate(problem, options.false_alarm)


def _check_rate(problem: Problem, rate: float) -> None:
    if not (zeros := zeros_a_vector(problem)):
        raise InputError(
            "estimator.false_alarm is a share of the entries that are exactly zero, and this prior "
            'has none; set prior.kind = "bernoulli_gaussian" with a density below 1, or remove it'
        )
    vectors, cure = most_vectors(problem), ""
    if problem.is_recorded:
        vectors = len(problem.draw(vectors, "tune", repeats=True))
        cure = ", or give more vectors in prior.samples"
    if rate * zeros * vectors < LEAST_ALARMS:
        least = LEAST_ALARMS / (zeros * vectors)
        step = 10 ** np.floor(np.log10(least))
        raise InputError(
            f"estimator.false_alarm is {rate:g}, too small to calibrate: that takes {LEAST_ALARMS} "
            f"false alarms among at most {vectors:,} vectors; raise it to at least "
            f"{np.ceil(least / step) * step:.1g}{cure}"
        )


def zeros_a_vector(problem: Problem) -> float:
    return float(np.sum(~present_entries(problem.probe(), problem.output_shape), axis=1).mean())


def most_vectors(problem: Problem) -> int:
    shape = problem.output_shape
    return int(min(_MOST_VALUES / shape.size, _MOST_ENTRIES / shape.entries))
