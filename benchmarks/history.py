"""What customers find, and what earlier releases add. Usage: python history.py CORPUS.

All priors are those learnt without the release's own family.
"""

import functools
import sys
import time
import warnings

import numpy as np
import pandas as pd

import bayes_srm as srm

import corpus
import holdout

QUARTER = 13
LEAST = corpus.YOUNG_AT[0]


@functools.cache
def family_of(folder, family):
    return [entry for entry in corpus.entries(folder, "releases.json") if entry["family"] == family]


def forecast(folder, entry, weeks, dated, history):
    """The history is the whole family. The model itself cuts it to what was then known."""
    data = corpus.release(entry, weeks, dated)
    others = [corpus.release(other, None, dated) for other in family_of(folder, entry["family"])]
    with corpus.without(entry["family"]), corpus.without(entry["family"], corpus.learnt_release):
        return srm.forecast(data, history=others if history else None, draws=250, random_seed=1)


def shipped_rows(folder, entry):
    warnings.simplefilter("ignore")
    counts = entry["counts"]
    ship = round(corpus.release(entry, dated=True).calendar.release_time)
    rows = []
    for weeks in (ship - 4, ship):
        if weeks <= 0 or ship + QUARTER > len(counts) or sum(counts[:weeks]) < LEAST:
            continue
        seen = sum(counts[ship : ship + QUARTER])
        undated = forecast(folder, entry, weeks, False, False)
        learnt = forecast(folder, entry, weeks, True, True)
        earlier = learnt.model.earlier_releases(learnt.data)
        known = sum(0 < (other.release or 0) <= other.end - QUARTER for other in earlier)
        forecasts = {
            "naive: the last four weeks": [np.mean(counts[:weeks][-4:]) * QUARTER] * 9,
            "no date": np.diff(undated.predict([ship - weeks, ship - weeks + QUARTER])).ravel(),
            "the date": forecast(folder, entry, weeks, True, False).after_release(QUARTER),
            "the date and history": learnt.after_release(QUARTER),
        }
        for name, draws in forecasts.items():
            labels = {"forecaster": name, "earlier releases": "2 or more" if known > 1 else "fewer"}
            rows.append(labels | holdout.judge_forecast(draws, seen))
    return rows


def young_rows(folder, entry):
    warnings.simplefilter("ignore")
    counts = entry["counts"]
    rows = []
    for weeks in np.unique(np.searchsorted(np.cumsum(counts), corpus.YOUNG_AT) + 1):
        if weeks + QUARTER <= len(counts):
            for history in (False, True):
                result = forecast(folder, entry, weeks, False, history)
                for ahead in corpus.YOUNG_HORIZONS:
                    seen = sum(counts[weeks : weeks + ahead])
                    verdict = holdout.judge_forecast(result.predict(ahead), seen)
                    rows.append({"forecaster": "history" if history else "none"} | verdict)
    return rows


def show(title, rows, *keys):
    groups = pd.DataFrame(rows).groupby(list(keys))
    table = groups[["covers", "more found", "score", "error"]].mean().round(3)
    print(f"\n{title}\n{table.assign(cases=groups.size()).to_string()}", flush=True)


def speed(folder):
    records = [corpus.release(entry, None, True) for entry in family_of(folder, "hive")][-21:]
    srm.forecast(records[-1], random_seed=1)
    began = time.perf_counter()
    srm.learn(records).resolve(records[-1])
    learning = time.perf_counter() - began
    began = time.perf_counter()
    srm.forecast(records[-1].relabelled(released=None), random_seed=1)
    print(f"\nLearning from 20 releases: {learning / (time.perf_counter() - began):.2f} forecasts")


def main(folder):
    entries = corpus.entries(folder, "releases.json")
    dated = [entry for entry in entries if "release_date" in entry]
    rows = corpus.in_parallel(functools.partial(shipped_rows, folder), dated)
    show("The 13 weeks after the release", rows, "forecaster")
    show("The same, by the history", rows, "earlier releases", "forecaster")
    rows = corpus.in_parallel(functools.partial(young_rows, folder), entries)
    show("Young releases", rows, "forecaster")
    speed(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1])
