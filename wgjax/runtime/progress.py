"""A progress bar with the time left, on standard error, for runs that turn out long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import printable


@contextmanager
def progress(description: str, total: int | None, show: bool | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. By default it shows only on a terminal."""
    if not (sys.stderr is not None and sys.stderr.isatty() if show is None else show):
        yield lambda done: None
        return
    from rich import progress as bars
    from rich.console import Console

    label = bars.TextColumn("{task.description}", markup=False)
    counters = (bars.TimeElapsedColumn(),) if total is None else (bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
    columns = label, bars.BarColumn(), *counters
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda done: bar.advance(task, done)
