"""The main job: the faults left, the reliability now, and whether to release."""

import warnings

import bayes_srm as srm
from bayes_srm import models

warnings.simplefilter("ignore", srm.FitWarning)  # each one is also in what is printed

ntds = srm.datasets.load("ntds").until(250)
flight = srm.datasets.load("flight_control")

for model, data in [(models.JelinskiMoranda(), ntds), (models.PeriodicDebugging(), flight)]:
    fit = srm.fit(model, data, random_seed=1)
    reliability = fit.reliability(mission=5)
    print(f"\n{fit}\n")
    print(f"Reliability over {data.span(5)}: {reliability.mean():.3f}, {fit.interval(reliability)}")
    print(f"{fit.release(reliability=0.9, mission=5).sentence}\n".replace(". ", ".\n"))

# On a real project no one model can be taken on trust, so the report rests on several.
mixture = srm.compare(ntds, random_seed=1)
srm.report(mixture, "report.html", title="NTDS at day 250", reliability=0.9, mission=5)
print(f"\n{mixture}\n\nWrote report.html")
