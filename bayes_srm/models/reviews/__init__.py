"""Models of a review, in which several people look for the same faults."""
