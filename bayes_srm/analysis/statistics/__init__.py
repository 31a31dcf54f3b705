"""Tests on a record itself, which need no posterior."""
