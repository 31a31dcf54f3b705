"""Back-test `when_ready`, and time it. Usage: python readiness.py [CORPUS].

Each record of the corpus is decided after every 64th, with priors learnt without its family.
From a quarter and a half, where it is not ready, the forecast says by when it will have been.
"""

import itertools
import sys
import time
import warnings

import numpy as np
import pandas as pd

import bayes_srm as srm
from bayes_srm import models
from bayes_srm.analysis import readiness, vetoes
from bayes_srm.analysis.goal import Goal
from bayes_srm.models.machinery.outlook import NOW
from bayes_srm.results.answers import ensemble_of

import corpus
from records import real_records

RELIABILITY, MISSION, STEPS = 0.8, 0.01, 64  # the mission is a share of the whole record


def is_ready(result, mission):
    """The decision alone, without its plan."""
    goal = Goal(RELIABILITY, mission, None, None, None, False)
    enough = result.reliability(mission).mean() >= RELIABILITY
    return bool(enough) and not vetoes.review(ensemble_of(result), goal).vetoes


def back_test(folder):
    compare, rows, decided = corpus.forecaster(draws=500), [], {}
    for one in (one for one in corpus.cuts(folder) if one.share in (0.25, 0.5)):
        mission, result = MISSION * one.whole.end, compare(one.past, one.family)
        if (decision := result.release(RELIABILITY, mission)).ready:
            continue
        times, ready = result.when_ready(RELIABILITY, mission).values, False
        for step in range(round(one.share * STEPS) + 1, STEPS + 1):
            later = corpus.part(one.whole, step / STEPS)
            if not ready and later.end > one.past.end:
                if (key := (later, mission)) not in decided:
                    decided[key] = is_ready(compare(later, one.family), mission)
                ready = decided[key]
            if step % (STEPS // 4) == 0:
                ahead = (later.end - one.past.end) * (1 + 1e-9)
                forecasts = {
                    "when_ready": np.mean(times <= ahead),
                    "single date": decision.more_testing <= ahead,
                }
                rows.append(
                    {"kind": one.kind, "ahead": (one.share, step), "ready": ready} | forecasts
                )
    table = pd.DataFrame(rows).astype({"ready": float, "single date": float})
    table["base rate"] = table["ready"].mean()
    table["base rate by horizon"] = table.groupby("ahead")["ready"].transform("mean")
    print(f"\nBrier scores of {len(table)} forecasts of being ready by a quarter's end")
    for name in ("when_ready", "single date", "base rate", "base rate by horizon"):
        print(f"  {name}: {np.mean((table[name] - table['ready']) ** 2):.3f}")
    for groups in (pd.cut(table["when_ready"], [-0.01, 0.2, 0.4, 0.6, 0.8, 1]), "kind"):
        columns = {
            "stated": ("when_ready", "mean"),
            "happened": ("ready", "mean"),
            "forecasts": ("ready", "size"),
        }
        print(table.groupby(groups, observed=True).agg(**columns).round(2))


def refits(data, rng):
    """Simulated futures that the regression puts near ready, and what a fit to each says."""
    width, mission = np.median(data.widths), 0.02 * data.end
    times = width * np.arange(1, np.ceil(7 * data.end / width) + 1)
    outlook = ensemble_of(srm.compare(data, random_seed=1)).outlook()
    path = outlook.path(times[:, None], mission, rng)
    goals = [(0.8, mission, None, None), (0.7, mission, None, 0.8), (1, 0, 10, 0.8)]
    for asked, lengths in itertools.product(goals, (0.25, 1, 3, 7)):
        goal, n = Goal(*asked, None, False), max(1, round(lengths * data.end / width))
        outcomes = goal.outcomes(outlook, path)[n - 1]
        chances = readiness.later_chances(data.end, times[:n], path.failures[:n], outcomes)
        for draw in rng.permutation(np.flatnonzero(abs(chances - 0.82) < 0.06))[:2]:
            counts = np.append(data.counts, np.diff(path.failures[:n, draw], prepend=0))
            longer = srm.FailureCounts(counts, np.append(data.ends, data.end + times[:n]))
            later = ensemble_of(srm.compare(longer, draws=500, random_seed=1)).outlook()
            yield (
                goal.kind,
                1 - data.end / longer.end,
                chances[draw],
                goal.chances(later, NOW).mean(),
            )


def wariness():
    rng, rows = np.random.default_rng(0), []
    for data in real_records().values():
        if isinstance(data, srm.FailureCounts):
            half = corpus.part(srm.FailureCounts(data.counts, data.ends), 0.5)
            rows += refits(half, rng) if half.n_found >= 10 else []
    table = (
        pd.DataFrame(rows, columns=["goal", "new", "regression", "refit"]).groupby("goal").mean()
    )
    table["wariness"] = (np.log(table["refit"]) / np.log(table["regression"]) - 1) / table["new"]
    print(f"Later chances under compare, on {len(rows)} simulated futures\n{table.round(2)}")


def speed():
    print("Seconds for when_ready, and the spread of more_testing over ten seeds")
    for name, mission in [("ntds", 50), ("musa_project_1", 1000), ("command_control", 1)]:
        data = srm.datasets.load(name)
        fitters = {
            "compare": lambda seed, data=data: srm.compare(data, random_seed=seed),
            "JelinskiMoranda": lambda seed, data=data: srm.fit(
                models.JelinskiMoranda(), data, method="grid", random_seed=seed
            ),
        }
        for label, fit in fitters.items():
            result, began = fit(0), time.perf_counter()
            result.when_ready(0.9, mission)
            seconds = time.perf_counter() - began
            more = [fit(seed).release(0.9, mission).more_testing for seed in range(10)]
            print(f"  {name}, {label}: {seconds:.2f} s; {np.std(more, ddof=1) / np.mean(more):.1%}")


def false_vetoes(count=1000):
    rng, model, rows = np.random.default_rng(2), models.JelinskiMoranda(), []
    while len(rows) < count:
        n, phi, mission = rng.choice([30, 100, 500]), rng.uniform(0.08, 0.2), rng.choice([0.1, 1])
        design = {"end": 40} if rng.random() < 0.5 else {"ends": np.arange(1, 41)}
        data = model.simulate({"N": n, "phi": phi}, random_seed=rng, **design)
        left, by_faults = n - data.n_found, rng.random() < 0.5
        goal = (
            Goal(1, 0, 5, 0.8, None, False)
            if by_faults
            else Goal(0.8, mission, None, None, None, False)
        )
        if left <= 5 if by_faults else np.exp(-left * phi * mission) >= 0.8:
            result = srm.compare(data, draws=100, random_seed=1)
            rows.append(bool(vetoes.review(ensemble_of(result), goal).vetoes))
    print(f"Vetoed, of {count:,} simulated records that are rightly ready: {np.mean(rows):.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    if len(sys.argv) > 1:
        back_test(sys.argv[1])
    else:
        wariness()
        speed()
        false_vetoes()
