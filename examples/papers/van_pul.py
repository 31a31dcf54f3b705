"""Van Pul (1991): intervals for N under Jelinski-Moranda. The paper simulates; this uses NTDS."""

import bayes_srm as srm

data = srm.datasets.load("ntds").until(250)
model = srm.models.JelinskiMoranda()
print(f"Condition (2.12) for a finite MLE holds: {srm.classical.has_finite_mle(model, data)}")

mle = srm.mle(model, data, integer=False)
boot = mle.bootstrap(random_seed=1)
print(mle, boot, sep="\n")
print(mle.interval("N", method="wald", information="expected"), "from the expected information")
print(mle.interval("N", method="wald", information="observed"), "from the observed information")
print(boot.interval("N", kind="percentile"), boot.interval("N", kind="studentized"), sep="\n")
print(mle.interval("N"), mle.interval("N", side="upper"), sep="\n")

fit = srm.fit(model, data, method="grid", random_seed=1)
print(fit.interval("N"), fit.interval("N", kind="eti"), f"\n{fit}", sep="\n")
