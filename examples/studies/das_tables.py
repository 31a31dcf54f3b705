"""Tables 1 to 4 of Das et al. (2013), with the credible interval's coverage as a further column.

Usage: python das_tables.py [RECORDS]. The paper has 10000 records in each row.
"""

import itertools
import sys

import numpy as np
import pandas as pd
from scipy import stats

from bayes_srm import models, studies

RECORDS = int(sys.argv[1]) if len(sys.argv) > 1 else 200
END = 10
MISSED = (0.1, 0.2, 0.4)


def row(n, missed, step=1, shape=1.0, family=stats.weibull_min):
    """Each fault escapes the test with chance `missed`. Shape 1 is the model's own assumption."""
    gaps = family(shape, scale=END / family(shape).isf(missed))
    study = studies.run(
        models.PeriodicDebugging(),
        {"N": n},
        generator=studies.RenewalFaults(n, gaps, np.arange(step, END + 1, step)),
        records=RECORDS,
        methods=["wald", "credible"],
        random_seed=1,
        progressbar=False,
    )
    mle = study.estimates.loc["mle"]
    return {
        "mean MLE": mle["mean"],
        "relative bias": mle["bias"] / n,
        "mean s.e.": study.records["se"].mean(),
        "sample s.e.": mle["sd"],
        "Wald covers": study.table.loc["wald", "coverage"],
        "credible covers": study.table.loc["credible", "coverage"],
    }


def show(title, sizes, name, values, **settings):
    cases = list(itertools.product(sizes, values))
    rows = [row(n, **settings | {name: value}) for n, value in cases]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(cases, names=["N", name]))
    print(f"{title}\n{table.round(3).to_string()}\n", flush=True)


show("Table 1", (100, 500, 1000, 5000), "missed", MISSED)
show("Table 2: time between debuggings", (100, 500, 1000, 5000), "step", (1, 2, 5, 10), missed=0.2)
show("Table 3: Weibull faults, shape 0.9", (100, 500, 1000), "missed", MISSED, shape=0.9)
show("Table 4: Weibull faults, shape 1.1", (100, 500, 1000), "missed", MISSED, shape=1.1)
show("Gamma faults", (500,), "shape", (0.9, 1.1), missed=0.2, family=stats.gamma)
