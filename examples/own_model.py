"""Regress several modules' fault counts on their size, and decide on the newest one's release."""

import numpy as np
import pymc as pm

import bayes_srm as srm
from bayes_srm import models

# Made-up modules: thousands of lines, and failures per week. The last has had only five weeks.
MODULES = {
    "parser": (4.0, [6, 4, 3, 1, 2, 0, 1, 0, 0, 0, 0, 0]),
    "store": (12.0, [15, 12, 7, 6, 3, 3, 1, 2, 0, 1, 0, 0]),
    "network": (25.0, [33, 21, 17, 10, 8, 4, 4, 2, 1, 1, 0, 1]),
    "export": (8.0, [9, 8, 4, 5, 2]),
}
records = {name: srm.FailureCounts(counts, unit="week") for name, (_, counts) in MODULES.items()}

with pm.Model() as regression:
    per_thousand_lines = pm.LogNormal("per_thousand_lines", np.log(5), 1)
    power = pm.Normal("power", 1, 0.3)
    rate = pm.LogNormal("rate", np.log(0.3), 1)
    for name, (size, _) in MODULES.items():
        faults = pm.NegativeBinomial.dist(mu=per_thousand_lines * size**power, alpha=30)
        models.JelinskiMoranda().observe(name, records[name], N=faults, phi=rate)
    idata = pm.sample(chains=2, cores=1, target_accept=0.9, random_seed=1, progressbar=False)
    fit = srm.from_pymc(idata, "export", random_seed=1)

alone = srm.fit(models.JelinskiMoranda(), records["export"], method="grid", random_seed=1)
print(f"Faults grow as size to the power {fit.interval(idata['posterior']['power'])}")
print(f"Faults left in the new module: {fit.interval('remaining')}")
print(f"From its own record alone: {alone.interval('remaining')}")
print(fit.release(max_remaining=5, confidence=0.9))
