"""Layer 4: decisions, checks and the saved-file format, from a model, a record and draws."""
