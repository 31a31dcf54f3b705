"""Layer 3: the frequentist side and the Bayesian side. Neither imports the other."""
