"""A column as its distinct values and a code for each row, so that work is done once per value."""

from typing import Any

import numpy as np

from bayes_srm.numerics.arrays import Array
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.formats.sheet import Cell


def factorize(values: Any) -> tuple[Array, list[Any]]:
    """Codes and distinct values, as in `pandas.factorize`: `values[i] == distinct[codes[i]]`."""
    import pandas as pd

    # Arrow's strings are factorised as they are, which saves a Python object for each row.
    if not isinstance(values, pd.arrays.ArrowExtensionArray):
        values = np.asarray(values, object)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return codes, np.asarray(distinct, object).tolist()


def factorize_by_day(timestamps: Any, sample: list[str]) -> tuple[Array, list[Cell]] | None:
    """As `factorize`, but one timestamp stands for all those of its day.

    Timestamps are grouped by a prefix, one character longer than the longest date in `sample`.
    Returns None if they are not all text, or if a shared prefix does not hold the whole date.
    """
    import pandas as pd

    date_length = max(map(len, date_parsing.remove_times_of_day(sample)))
    series = pd.Series(timestamps)
    if pd.api.types.infer_dtype(series) != "string":
        return None
    codes, prefixes = factorize(series.str.slice(0, date_length + 1).array)
    representative_rows = np.empty(len(prefixes), np.intp)
    representative_rows[codes] = np.arange(len(codes))
    representatives = series.take(representative_rows).tolist()

    dates = date_parsing.remove_times_of_day(representatives)
    shared_codes = np.flatnonzero(np.bincount(codes) > 1)
    for code in shared_codes:
        if not prefixes[code][:date_length].startswith(dates[code].rstrip()):
            return None
    return codes, representatives
