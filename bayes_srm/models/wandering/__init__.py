"""Models for real projects, whose failure rate leaves any smooth curve."""
