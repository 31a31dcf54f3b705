"""Step 1: a file of any format becomes a `Sheet`, which is a grid of raw cells."""
