"""The linear baseline of a stream: the Wiener filter with the same lookahead."""

from functools import lru_cache

from lutsmith.estimators.model import Estimator
from lutsmith.estimators.streams.dataset import StreamDataset, Window
from lutsmith.estimators.streams.layers import WhiteInputs, final_graph
from lutsmith.signals.streams import StreamProblem

# These are rules of thumb.
_PAST_FACTOR = 3  # it reads so many times as far back as a cascade's stage does,
_INSTANTS_A_TAP = 100  # if the samples suffice: its error is then within 1 % of the best
_EFFORT = 0.2  # the share of a training set that is drawn


@lru_cache(maxsize=1)  # a build asks for it several times
def wiener_filter(problem: StreamProblem) -> Estimator:
    """Fitted by least squares on training samples, so it knows the converter and the pedestal."""
    assert problem.lookahead is not None
    data = StreamDataset.of(problem, _EFFORT)
    y, targets = data.fitting(problem.lookahead)
    past = max(data.past, min(_PAST_FACTOR * data.past, len(y) // _INSTANTS_A_TAP))
    window = Window(range(data.window(problem.lookahead).y.stop - data.past + past))
    layer, _ = WhiteInputs(window, y, None, problem.is_odd).fitted("stage1", targets)
    return Estimator(final_graph([layer], data, problem.lookahead), problem.is_complex)
