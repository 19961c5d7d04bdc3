"""What the user is told about a list of detections."""

from collections.abc import Iterator

import numpy as np

from lutsmith.accuracy.sampling import SIGNIFICANT
from lutsmith.arrays import IntArray
from lutsmith.designs.measured_errors import Detection, DetectionRates, Figure
from lutsmith.graph.operations import Detect

# These are rules of thumb.
_OFTEN = 0.01  # of the vectors
_ENOUGH = 0.999  # the suggested list holds all entries of this share of the vectors
_OFF_TARGET = 1.5  # the factor by which false alarms may differ from the spec's rate
_MANY_MISSES = 0.5


def list_notes(
    detection: Detection, selection: Detect, whole: Figure, listed: Figure
) -> Iterator[str]:
    yield (
        f"The NMSE of fixed, {listed.nmse:.3g}, counts every entry that is not listed as 0. The "
        f"other figures are for the whole estimate, where the core has {whole.nmse:.3g}; the bound "
        "on rounding's loss is checked there."
    )
    if selection.reach:
        places = "the next entry" if selection.reach == 1 else f"{selection.reach} entries"
        yield (
            f"Only peaks are listed: an entry must be stronger than {places} on either side"
            f"{', and the last entry is next to the first' * selection.circular}. "
            "estimator.neighbours = 0 lists neighbours too."
        )
    rates, target = detection.rates, detection.target
    if target and _differs(rates, target / _OFF_TARGET) < 0:
        yield (
            f"False alarms stay below estimator.false_alarm = {target:g}, because the list has no "
            "room for more, or the estimator gives 0 for the other entries."
        )


def list_warnings(detection: Detection, selection: Detect, present: IntArray) -> Iterator[str]:
    """`present` holds the number of entries that are not zero, for each test vector."""
    rates, target = detection.rates, detection.target
    if rates.false_alarms is None:  # every entry is there, so the list is meant to be short
        return
    places = {"": rates, **{f" at {name}": each for name, each in detection.ends.items()}}
    where, worst = max(places.items(), key=lambda place: place[1].too_short)
    needed = int(np.quantile(present, _ENOUGH, method="higher"))
    # With no threshold a list is always full, and only too many entries make it too short.
    often = worst.too_short if target else float(np.mean(present > selection.count))
    if often > _OFTEN:
        cure = f"raise estimator.detections to {needed}"
        if needed <= selection.count:
            cure = "raise estimator.detections, or lower estimator.false_alarm"
        yield (
            f"The list is often too short: for {often:.1%} of the vectors{where * bool(target)}, "
            f"it is full and an entry is left out; {cure}."
        )
    if not target:
        return
    if high := [name for name, each in places.items() if _differs(each, target * _OFF_TARGET) > 0]:
        yield (
            f"False alarms reach {places[high[-1]].false_alarms:.2g}{high[-1]}, above "
            f"estimator.false_alarm = {target:g}; narrow the spec's ranges, or lower that rate."
        )
    if rates.misses > _MANY_MISSES and often <= _OFTEN:
        cause = " A peak next to the true entry counts as a false alarm." * bool(selection.reach)
        yield (
            f"At this rate of false alarms, {rates.misses:.0%} of the entries are missed; raise "
            f"estimator.false_alarm, or use more stages or snapshots.{cause}"
        )


def too_many_misses(fixed: float, floating: float) -> str:
    return (
        f"Rounding raises the misses from {floating:.3%} to {fixed:.3%}; lower "
        "fixed_point.max_loss_db, or remove the keys that fix a word's length."
    )


def _differs(rates: DetectionRates, limit: float) -> int:
    """1 if the false alarms are clearly above the limit, −1 if clearly below, and otherwise 0."""
    gap = (rates.false_alarms or 0) - limit
    return int(np.sign(gap)) * (abs(gap) > SIGNIFICANT * (rates.false_alarms_error or 0))
