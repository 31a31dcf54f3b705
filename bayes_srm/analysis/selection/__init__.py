"""Which models to fit, how well they forecast, and their weights in a mixture."""
