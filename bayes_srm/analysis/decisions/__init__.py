"""Release decisions: the goals, the vetoes, and when a goal will be met."""
