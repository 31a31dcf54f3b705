"""Cross-validated forecasts on a corpus of real records. Usage: python real_projects.py CORPUS.

A record whose family the priors were learnt from is forecast with those learnt without it.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayes_srm as srm
from bayes_srm import models

import corpus
import holdout


def limit(result):
    return np.quantile(result.idata["posterior"]["remaining"], 0.95, method="inverted_cdf")


def run(folder):
    compare, forecasts, limits = corpus.forecaster(), [], []
    for one in corpus.cuts(folder):
        results = {"compare": compare(one.past, one.family)}
        for model in (models.Drifting(), models.GoelOkumoto()):
            results[model.name] = srm.fit(model, one.past, method="grid", random_seed=1)
        about = {"kind": one.kind, "cut": one.share, "family": one.family}
        for name, result in results.items():
            for horizon, found in zip(one.horizons, one.found, strict=True):
                verdict = holdout.judge_draws(result.predict(horizon), found)
                forecasts.append(about | {"forecaster": name} | verdict)
        bounded = np.isfinite(results["GoelOkumoto"].mle.interval("a").upper)
        for name in ("compare", "GoelOkumoto"):
            top = limit(results[name])
            verdict = {"finite": top < np.inf, "passed": one.found[-1] > top}
            verdict["over_found"] = top / one.past.n_found
            limits.append(about | {"forecaster": name, "bounded": bounded} | verdict)
    return pd.DataFrame(forecasts), pd.DataFrame(limits)


def show(forecasts, limits):
    holdout.show("All forecasts, central 90% interval", forecasts)
    ours = forecasts[forecasts["forecaster"] == "compare"]
    for key in ("kind", "cut"):
        print(ours.groupby(key)[["covers", "score"]].mean().round(3), end="\n\n")
    sums = ours.assign(off=ours["score"] - ours["score"].mean()).groupby("family")["off"].sum()
    print(f"Standard error of the score, by families: {np.sqrt(sums @ sums) / len(ours):.2f}")
    campaigns = limits[limits["bounded"] & (limits["kind"] == "campaign")]
    for title, rows in [("all cuts", limits), ("campaigns that Goel-Okumoto bounds", campaigns)]:
        print(f"\nThe 95% limit on the faults left: {title}")
        for name, some in rows.groupby("forecaster"):
            finite = some[some["finite"]]
            print(
                f"  {name}: {len(some)} cuts, passed in {some['passed'].mean():.1%}; finite in "
                f"{some['finite'].mean():.1%}, and then passed in {finite['passed'].mean():.1%}, "
                f"at a median of {finite['over_found'].median():.1f} times the faults found"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show(*run(sys.argv[1]))
