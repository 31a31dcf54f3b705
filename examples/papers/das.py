"""Das, Dewanji, Sobti and Chakraborty (2013), section 6: the flight control software."""

import warnings

import bayes_srm as srm

warnings.simplefilter("ignore", srm.FitWarning)  # each one is also in the printed fit
data = srm.datasets.load("flight_control")
fit = srm.fit(srm.models.PeriodicDebugging(), data, method="grid", random_seed=1)
mle = fit.mle
boot = fit.mle.bootstrap(random_seed=1)

print(fit, f"\nCovariance by Result 1\n{mle.covariance()}\n", boot, sep="\n")
print(f"N: standard error (7) {mle.se['N']:.4f}, {boot.interval('N')}, {fit.interval('N')}")
for runs in (1, 5):
    draws = fit.reliability(runs)
    print(
        f"\nReliability over {data.span(runs)}",
        f"  MLE {mle.reliability(runs):.5f}, {mle.interval('reliability', mission=runs)}",
        f"  delta-method error {mle.error('reliability', mission=runs):.4f}",
        f"  bootstrap error {boot.se('reliability', mission=runs):.4f}",
        f"  posterior mean {draws.mean():.5f}, {fit.interval(draws)}",
        sep="\n",
    )
