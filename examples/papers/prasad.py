"""Prasad, Goutham and Pawan Kumar (2013): Goel-Okumoto on counts, its band and control chart."""

import bayes_srm as srm
from bayes_srm import classical

data = srm.datasets.load("command_control")
fit = srm.fit(srm.models.GoelOkumoto(), data, method="grid", random_seed=1)
published = srm.mle(srm.models.GoelOkumoto(a=124.531, b=0.0832), data)

print(fit)
print(f"\nLog-likelihood {fit.mle.log_likelihood:.2f}; at the paper's estimate", end=" ")
print(f"{published.log_likelihood:.2f}\n\nInverse Fisher information\n{fit.mle.covariance()}\n")
print(classical.mean_value_band(fit).iloc[4::5].round(1).to_string(), end="\n\n")
chart = classical.control_chart(fit)
print(chart[chart["flagged"]] if chart["flagged"].any() else "No interval is out of control.")
