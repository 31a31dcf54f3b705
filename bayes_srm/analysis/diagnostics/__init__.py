"""Model checks, and the cautions about a fit."""
