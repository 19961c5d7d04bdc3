"""Progress of long steps. Silent unless the caller is inside `shown()`, as the commands are."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

Advance = Callable[[], None]

_LOG_EVERY_SECONDS = 15
_display: ContextVar["Progress | None"] = ContextVar("display", default=None)


@contextmanager
def shown() -> Iterator[None]:
    """Show the steps taken inside on stderr: as bars on a terminal, as lines in a log."""
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    token = _display.set(bars)
    try:
        with bars:
            yield
    finally:
        _display.reset(token)


@contextmanager
def hidden() -> Iterator[None]:
    """For the parts of a step that shows its own progress."""
    token = _display.set(None)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def step(description: str, total: int | None = None) -> Iterator[Advance]:
    """A long step. Call the value that this yields after each of its `total` parts."""
    bars = _display.get()
    if bars is None:
        yield lambda: None
    elif bars.disable:
        yield _log_lines(description, total)
    else:
        task = bars.add_task(description, total=total)
        try:
            yield lambda: bars.advance(task)
        finally:
            bars.remove_task(task)


def note(text: str) -> None:
    """A line that stays, above the bars."""
    if (bars := _display.get()) is not None:
        bars.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _log_lines(description: str, total: int | None) -> Advance:
    print(f"{description} ...", file=sys.stderr, flush=True)
    done, last_line = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last_line
        done += 1
        if time.monotonic() - last_line > _LOG_EVERY_SECONDS:
            last_line = time.monotonic()
            out_of = f" of {total}" if total else ""
            print(f"{description}: {done}{out_of}", file=sys.stderr, flush=True)

    return advance
