"""The training loop, which every estimator that is trained on samples goes through."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise

import numpy as np

from lutsmith.estimators.training.adam import Adam, Schedule, Variable
from lutsmith.estimators.training.batches import Batch
from lutsmith.estimators.training.losses import Loss, squared_error
from lutsmith.graph.graph import Graph


def train(
    graph: Graph,
    variables: Mapping[str, Variable],
    schedule: Schedule,
    batches: Iterable[Batch],
    losses: Sequence[Loss] = (squared_error,),
    checkpoints: Sequence[int] | None = None,
) -> Iterator[Graph]:
    """Takes one step of Adam for each batch, and yields the graph at each checkpoint.

    A checkpoint is a number of steps from the start. By default the only one is the schedule's
    end. `losses` has one loss for each `Batch.condition`.
    """
    optimiser, stream = Adam(graph, variables, schedule), iter(batches)
    for start, end in pairwise([0, *(checkpoints or [schedule.steps])]):
        # A run may diverge. Adam then skips the steps, and the caller sees a large error.
        with np.errstate(over="ignore", invalid="ignore"):
            for batch in islice(stream, end - start):
                optimiser.step(batch, losses[batch.condition])
        yield optimiser.graph()


def even_checkpoints(steps: int, count: int) -> list[int]:
    """`count` checkpoints that are equally far apart, the last of them at most `steps`."""
    return [steps // count * number for number in range(1, count + 1)]
