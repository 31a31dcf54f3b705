"""Cross-validated forecasts on a corpus of real records. Usage: python real_projects.py CORPUS.

A record whose family the priors were learnt from is forecast with those learnt without it.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayes_srm as srm

import corpus
import holdout


def rows(cuts):
    for one in cuts:
        results = {
            "no kind": corpus.forecast(one.past, one.family),
            "told the kind": corpus.forecast(one.past.relabelled(kind=one.kind), one.family),
            "Goel-Okumoto": srm.fit(
                srm.models.GoelOkumoto(), one.past, method="grid", random_seed=1
            ),
        }
        for name, result in results.items():
            row = {"forecaster": name, "kind": one.kind, "cut": one.share, "family": one.family}
            limit = result.interval("remaining", 0.9, "eti").upper
            for horizon, found in zip(one.horizons, one.found, strict=True):
                lower, upper = result.interval(result.predict(horizon), 0.9, "eti")
                yield (
                    row
                    | holdout.judge(lower, upper, found)
                    | {
                        "more found": found > upper,
                        "limit passed": found > limit if horizon == one.horizons[-1] else np.nan,
                        "limit over found": limit / one.past.n_found,
                        "at odds": any("at odds" in text for text in result.cautions),
                    }
                )


def show(table):
    shown = dict.fromkeys(["covers", "more found", "score", "limit passed", "at odds"], "mean")
    shown |= {"limit over found": "median", "family": "size"}
    for keys in (["forecaster"], ["forecaster", "kind"], ["forecaster", "cut"]):
        print(table.groupby(keys).agg(shown).astype(float).round(3).to_string(), end="\n\n")
    for name, ours in table.groupby("forecaster"):
        sums = (ours["score"] - ours["score"].mean()).groupby(ours["family"]).sum()
        print(
            f"Standard error of the score by families, {name}: "
            f"{np.sqrt(sums @ sums) / len(ours):.2f}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show(pd.DataFrame(rows(corpus.cuts(sys.argv[1]))))
