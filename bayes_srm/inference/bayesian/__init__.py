"""Posterior draws, by NUTS or on a grid."""
