"""A quiet week may only mean that nobody tested. The record is simulated."""

import warnings

import numpy as np

import bayes_srm as srm
from bayes_srm import models

warnings.simplefilter("ignore", srm.FitWarning)
effort = {  # the team was away for the last three weeks
    "hours": [30, 45, 25, 50, 40, 55, 35, 60, 45, 8, 5, 6],
    "new_cases": [12, 4, 9, 15, 3, 8, 14, 5, 10, 6, 2, 7],
}
model = models.WithEffort(models.GoelOkumoto(), clock="hours")
truth = {"a": 200, "b": 0.003, "beta_new_cases": 0.05}
data = model.simulate(truth, ends=np.arange(1, 13), effort=effort, random_seed=1)
data = data.relabelled(unit="week")

blind = srm.fit(models.GoelOkumoto(), data, method="grid", random_seed=1)
fit = srm.fit(model, data, method="grid", random_seed=1)
print(f"Weekly counts: {data.counts}\n\n{fit}\n")
print(f"Faults left, ignoring effort: {blind.interval('remaining')}")
print(f"Faults left, with effort:     {fit.interval('remaining')}\n")

plan = fit.allocate(budget=4000, costs={"hours": 60, "new_cases": 100})
print(f"The best use of 4,000 next week: {plan.round(1).to_dict()}")
print(fit.release(max_remaining=20, confidence=0.9, effort=plan))
