"""Answers where faults differ in size. Usage: python sizes.py [CORPUS].

Tests are simulated from the rates in the corpus's sizes.json: a list of programs, each with
`rates`.
"""

import json
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import bayes_srm as srm

import holdout

PERIODS = 5


def tests(rates, rng, repeats):
    """Records of length 1 that find a quarter, a half and three quarters, and the rates missed."""
    for share in np.repeat([0.25, 0.5, 0.75], repeats):
        time = optimize.brentq(lambda t, s=share: 1 - np.exp(-rates * t).mean() - s, 0, 1e9)
        table = rng.poisson(rates * time / PERIODS, (PERIODS, len(rates)))
        hits = table.sum(axis=0)
        if np.count_nonzero(hits) >= 4 and hits.sum() <= 20_000:
            table = table * (table.cumsum(axis=0) == table)  # fixed after their first period
            periods = srm.DebugPeriods(
                np.arange(1, PERIODS + 1) / PERIODS, table.sum(1), (table > 0).sum(1)
            )
            yield srm.Detections.from_counts(hits[hits > 0]), periods, rates[hits == 0] * time


def rows(programs, repeats, seed=1):
    rng = np.random.default_rng(seed)
    for rates in programs:
        for *records, missed in tests(np.array(rates, float), rng, repeats):
            waits = rng.exponential(1 / missed)
            mission = -np.log(0.6) / max(missed.sum(), 1e-9)
            for data, alike in zip(
                records, (srm.models.Recapture, srm.models.PeriodicDebugging), strict=True
            ):
                fits = [
                    srm.forecast(data, random_seed=1),
                    srm.fit(alike(), data, method="grid", random_seed=1),
                ]
                for fit in fits:
                    row = {"record": type(data).__name__, "model": fit.model.name}
                    row["limit passed"] = len(missed) > fit.interval("remaining", 0.9, "eti").upper
                    row["wrongly ready"] = (
                        mission <= 1 and float(fit.reliability(mission).mean()) >= 0.9
                    )
                    for reach in (1, 4):
                        yield row | holdout.judge_draws(fit.predict(reach), np.sum(waits <= reach))


def show(title, found):
    groups = pd.DataFrame(found).groupby(["record", "model"])
    print(
        f"\n{title}\n{groups.mean().round(3).assign(forecasts=groups.size()).to_string()}",
        flush=True,
    )


def large():
    rates = np.random.default_rng(1).pareto(0.45, 5000) + 1
    hits = np.maximum(np.round(rates / rates.sum() * 1e9), 1)
    began = time.perf_counter()
    str(srm.forecast(srm.Detections.from_counts(hits), random_seed=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"5,000 faults, a billion hits, fitted and printed: {time.perf_counter() - began:.1f} s, "
        f"{peak:.0f} MB"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        programs = json.loads(Path(sys.argv[1], "sizes.json").read_text(encoding="utf-8"))
        show("The rates of real programs", rows([one["rates"] for one in programs], 4))
    else:
        large()
        show("All faults alike", rows([np.ones(n) for n in (20, 60, 200)], 10))
