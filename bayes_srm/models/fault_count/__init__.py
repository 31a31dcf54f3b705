"""Models with a number of faults, N, each of which fails at one rate, phi."""
