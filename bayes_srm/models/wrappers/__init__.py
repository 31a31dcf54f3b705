"""Models that wrap another: on a clock of test effort, or for several records."""
