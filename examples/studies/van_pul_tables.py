"""Tables 1 to 7 of van Pul (1991), with the credible interval beside his two.

Usage: python van_pul_tables.py [RECORDS]. The paper has 10000 records for each N.
"""

import sys

import numpy as np
import pandas as pd

from bayes_srm import models, studies

RECORDS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
LEVELS = np.arange(50, 100, 5) / 100
STATISTICS = {
    "phi": lambda mle: mle.params["phi"],
    "intensity": lambda mle: mle.estimate("intensity"),
    # The paper's tables keep the records that pass (3.6), which is stricter than (2.12).
    "kept": lambda mle: mle.data.times.sum() < (mle.data.n_failures - 1) / 2,
}


def run(n, side):
    return studies.run(
        models.JelinskiMoranda(), {"N": n, "phi": 1}, end=1, records=RECORDS, level=LEVELS,
        side=side, integer=False, statistics=STATISTICS, random_seed=n,
    )  # fmt: skip


def percentages(study, columns, ends=()):
    """A row per level and a group of columns per method, with the mean ends of the intervals."""
    table = 100 * study.table[columns]
    for end in ends:
        table[end] = [study.records[f"{m}_{level:g}_{end}"].mean() for m, level in table.index]
    return table.rename(columns=SHORT).unstack(0).swaplevel(axis=1)[list(study.methods)].round()


SHORT = {"missed_under": "mu%", "coverage": "hit%", "missed_over": "mo%"}
tables = {}
moments = {}
for n in (50, 500, 5000):
    both = run(n, "both")
    upper = run(n, "upper")
    keep = both.records["kept"]
    r = both.records[keep]
    x = (r["mle"] - n) / np.sqrt(n)
    y = np.sqrt(n) * (r["phi"] - 1)
    moments[n] = {
        ("Table 1", "finite"): np.isfinite(both.records["mle"]).sum(),
        ("Table 1", "pass (3.6)"): keep.sum(),
        ("Table 2", "mean N"): r["mle"].mean(),
        ("Table 2", "mean phi"): r["phi"].mean(),
        ("Table 2", "relative MSE of N"): (x**2).mean() / n,
        ("Table 2", "MSE of phi"): (y**2).mean() / n,
        ("Table 2", "mean posterior median of N"): r["posterior_median"].mean(),
        ("Table 3", "mean X"): x.mean(),
        ("Table 3", "variance X"): x.var(),
        ("Table 3", "mean Y"): y.mean(),
        ("Table 3", "variance Y"): y.var(),
        ("Table 7", "variance of N"): r["mle"].var(),
        ("Table 7", "variance of phi (N - n)"): r["intensity"].var(),
        ("Table 7", "variance of phi N"): (r["phi"] * r["mle"]).var(),  # what the paper lists
    }
    tables[f"Table 4, N = {n}"] = percentages(upper.where(keep), ["coverage"], ["upper"])
    tables[f"Table 5, N = {n}"] = percentages(both.where(keep), list(SHORT), ["lower", "upper"])
    if n == 50:
        tables["Table 6, the records that fail (3.6)"] = percentages(both.where(~keep), list(SHORT))
        tables["Table 6, all records"] = percentages(both, list(SHORT))

print(pd.DataFrame(moments).to_string(float_format="{:.4f}".format))
for title, table in sorted(tables.items()):
    print(f"\n{title}\n{table.to_string(float_format='{:.0f}'.format)}")
