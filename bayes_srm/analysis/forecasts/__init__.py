"""Posterior predictive answers: the backlog, waiting times, costs and summaries."""
