"""Choosing the detector of a folded core that gives a list."""

from lutsmith.errors import TargetError
from lutsmith.graph.operations import Trait
from lutsmith.hardware.detectors import Detector, SerialDetector, WholeDetector
from lutsmith.hardware.folded.words import Words
from lutsmith.spec.model import HardwareSpec

_MOST_WHOLE_VALUES = 1024  # sorting more at once would take some 100,000 cells
_LATENCY_SHARE = 2  # a serial detector may take half of a bound on latency


class DetectorChoice:
    """A serial detector is far smaller, so it is used wherever the spec's bounds leave it time."""

    def __init__(self, words: Words, hardware: HardwareSpec) -> None:
        self._whole, self._hardware, self.least_interval = None, hardware, 1
        graph = words.graph
        if not graph.having(Trait.LISTS):
            return
        (source,) = graph.operations[graph.output].reads
        self._whole = WholeDetector.of(graph, words.signal(source), words.logic_area)
        cycles = SerialDetector.fastest(self._whole).cycles
        is_large = self._whole.shape.size > _MOST_WHOLE_VALUES
        if is_large and cycles > (hardware.interval or cycles):
            raise TargetError(
                f"hardware.interval = {hardware.interval} cannot be met: estimator.detections goes "
                f"through so long a vector one entry a cycle. The smallest interval that can be "
                f"met is {cycles}"
            )
        is_late = hardware.latency is not None and _LATENCY_SHARE * cycles > hardware.latency
        self._is_serial = cycles <= (hardware.interval or cycles) and (is_large or not is_late)
        self.least_interval = cycles if self._is_serial else 1

    def at(self, interval: int) -> Detector | None:
        """For an interval of at least `least_interval`."""
        if self._whole is None or not self._is_serial:
            return self._whole
        if self._hardware.latency is not None:
            return SerialDetector.fastest(self._whole)
        return SerialDetector.within(self._whole, interval)
