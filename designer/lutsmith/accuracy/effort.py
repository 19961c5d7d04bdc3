"""How much work the quantiser and the measurements spend. It is not part of the public interface.

Work is counted in samples and steps, never by a clock, so the same spec gives the same Design on
any machine. The tests lower it to run faster, and the safety margins then grow to suit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Effort(NamedTuple):
    """Factors on the usual amounts."""

    samples: float = 1.0  # for analysing a graph, checking a bound, and measuring
    search: float = 1.0  # the samples and steps of the searches for cheap integers


_effort = ContextVar("effort", default=Effort())  # noqa: B039  a tuple cannot change


@contextmanager
def using(effort: Effort) -> Iterator[None]:
    token = _effort.set(effort)
    try:
        yield
    finally:
        _effort.reset(token)


def for_samples(usual: float) -> int:
    return round(usual * _effort.get().samples)


def for_search(usual: float) -> int:
    return round(usual * _effort.get().search)


def vectors_within(wanted: int, width: int, values: int, least: int = 2) -> int:
    """`wanted`, or fewer if so many vectors of `width` values would hold more than `values`.

    A long vector's error is itself a mean over many values, so few such vectors are enough.
    """
    return min(wanted, max(values // width, least))
