"""Layer 0: numerical tools that know nothing of software reliability."""
