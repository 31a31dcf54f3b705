"""Growth curves: Poisson processes given by their mean value function m(t)."""
