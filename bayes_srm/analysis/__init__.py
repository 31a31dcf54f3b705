"""Forecasts, checks and decisions from a fitted model, as values and never as words."""
