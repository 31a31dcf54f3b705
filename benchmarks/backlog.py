"""Cross-validated forecasts of the faults still open. Usage: python backlog.py CORPUS."""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import corpus
import holdout


def spreadsheet(data, weeks):
    """Resample the last 13 weeks' changes."""
    steps = np.random.default_rng(0).choice((data.counts - data.fixed)[-13:], (weeks, 4000))
    left = data.n_open
    for step in steps:
        left = np.maximum(left + step, 0)
    return left


def main(folder):
    rows = []
    seconds = np.zeros(2)
    for one in corpus.backlogs(folder):
        began = time.perf_counter()
        result = corpus.forecast(one.past, one.family)
        result.predict(13)
        middle = time.perf_counter()
        with corpus.without(one.family, corpus.learnt_fixing):
            draws = result.backlog(one.horizons)
        seconds += middle - began, time.perf_counter() - middle
        for weeks, seen in zip(one.horizons, one.found, strict=True):
            for name, values in [
                ("backlog", draws.sel(horizon=weeks)),
                ("spreadsheet", spreadsheet(one.past, weeks)),
            ]:
                rows.append(
                    {"forecaster": name, "weeks": weeks, "kind": one.kind}
                    | holdout.judge_draws(values, seen)
                )
    holdout.show("The faults open, central 90% interval", rows)
    for key in ("weeks", "kind"):
        print(pd.DataFrame(rows).groupby(["forecaster", key])[["covers", "score"]].mean().round(3))
    print(
        f"A forecast with its backlog takes {seconds.sum() / seconds[0]:.2f} times as long as "
        "without"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1])
