"""The one progress bar, on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from bayes_srm._console import printable


@contextlib.contextmanager
def progress(label: str, total: int | None, show: bool) -> Iterator[Callable[..., None]]:
    """Yield a function that advances the bar, by 1 unless told otherwise."""
    if not show:
        yield lambda amount=1: None
        return
    from rich import progress as bars
    from rich.console import Console

    parts = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*parts, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(printable(label, sys.stderr), total=total)
        yield lambda amount=1: bar.advance(task, amount)
        bar.update(task, total=total or 1, completed=total or 1)
