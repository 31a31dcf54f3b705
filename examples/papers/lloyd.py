"""Lloyd, Yip and Chan (1999): removal and recapture, with seeds. The records are simulated."""

import bayes_srm as srm
from bayes_srm import classical, models, planning

for design, model in [("removal", models.SeededRemoval()), ("recapture", models.Recapture())]:
    data = model.simulate({"N": 400, "phi": 1}, end=1, seeds=40, random_seed=1)
    fit = srm.fit(model, data, method="grid", random_seed=1)
    print(f"{fit}\n\nStandard error of the MLE of N: {fit.mle.se['N']:.1f}")
    for weights in ["optimal", "explicit"] if design == "removal" else ["optimal"]:
        n, se = classical.martingale(data, design, weights)
        print(f"Martingale estimator, {weights}: {n:.1f}, standard error {se:.1f}")
    print()

print("The next cycle of testing (section 9), at equal time and at equal numbers of failures")
print(
    planning.rank(fit=fit, end=1).round(2), planning.rank(fit=fit, failures=80).round(2), sep="\n"
)
