"""Work on many records in batches, here or on any executor."""

from collections.abc import Callable
from concurrent.futures import Executor, as_completed
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayes_srm._progress import progress
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import ignore_float_errors

if TYPE_CHECKING:
    import pandas as pd

Task: TypeAlias = Callable[[np.random.Generator], dict[str, Any]]


@ignore_float_errors
def _batch(task: Task, seed: int, indices: range) -> list[dict[str, Any]]:
    # Each record has its own stream, so the split into batches cannot change any result.
    return [task(np.random.default_rng([seed, index])) for index in indices]


def repeat(
    task: Task,
    records: int,
    seed: int,
    executor: Executor | None,
    batch_size: int,
    progressbar: bool,
) -> "pd.DataFrame":
    """Run `task` once per record, and return a DataFrame with a row for each."""
    import pandas as pd

    everything = range(check_integer("records", records, 1))
    size = check_integer("batch_size", batch_size, 1)
    batches = [everything[start : start + size] for start in everything[::size]]
    rows = []
    with progress("Simulating", len(everything), progressbar) as advance:
        if executor is None:
            for indices in batches:
                rows += _batch(task, seed, indices)
                advance(len(indices))
        else:
            futures = [executor.submit(_batch, task, seed, indices) for indices in batches]
            try:
                for future in as_completed(futures):
                    advance(len(future.result()))
            finally:
                for future in futures:
                    future.cancel()
            rows = [row for future in futures for row in future.result()]
    return pd.DataFrame(rows)
