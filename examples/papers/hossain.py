"""Hossain (1989), chapter 5: plain and modified curves on three records."""

import warnings

import pandas as pd

import bayes_srm as srm
from bayes_srm import classical, models

warnings.simplefilter("ignore", srm.FitWarning)
whole = srm.datasets.load("ntds")
ntds, musa, ag = whole.until(250), *map(srm.datasets.load, ["musa_project_1", "abdel_ghaly"])

rows = {}
for name, data, model in [  # with Hossain's own values of c
    ("NTDS", ntds, models.GoelOkumoto()),
    ("NTDS", ntds, models.ModifiedGoelOkumoto(c=0.99537)),
    ("NTDS", ntds, models.DelayedSShaped()),
    ("NTDS", ntds, models.ModifiedDelayedSShaped(c=0.99996)),
    ("Musa", musa, models.GoelOkumoto()),
    ("Musa", musa, models.ModifiedGoelOkumoto(c=0.999997)),
    ("AG", ag, models.DelayedSShaped()),
    ("AG", ag, models.ModifiedDelayedSShaped(c=0.9999999976)),
]:
    fit = srm.fit(model, data, method="grid", random_seed=1)
    rows[name, model.name] = {
        "a": fit.mle.params["a"],
        "b": fit.mle.params["b"],
        "total": classical.mean_value(fit),
        "D": classical.ks_test(fit).statistic,
        "SSD": classical.ssd(fit),
        "N, 95% HDI": tuple(fit.interval("N")),
    }
print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.5g}".format))

c = classical.least_squares_c(models.ModifiedGoelOkumoto(), ntds)
mle = srm.mle(models.ModifiedGoelOkumoto(c=c), ntds)
print(f"\nOn NTDS the least-squares rule gives c = {c:.5f}.\n{mle.covariance()}")
print(f"P(at most 23 faults remain) = {classical.remaining_distribution(mle).cdf(23):.4f}")
print(f"Detection rate per fault at day 250: {classical.detection_rate(mle, 250):.5f}")
print(f"Prediction SSD of failures 27 to 31: {classical.ssd(mle, whole.until(540)):.0f}")
print(f"\nWith c free:\n{srm.mle(models.ModifiedGoelOkumoto(), ntds)}")

mle = srm.mle(models.JelinskiMoranda(), ntds)
mean, sd = classical.time_to_find_all(mle)
print(f"\n{mle}\nFinding the rest takes {mean:.0f} days on average, with deviation {sd:.0f}.")
exact = classical.mle_distribution(mle.params["N"], mle.params["phi"], ntds.end)
print(f"Were that the truth, the MLE would be infinite with chance {exact.iloc[-1]:.4f}.")
