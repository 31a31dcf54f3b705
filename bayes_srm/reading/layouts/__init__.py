"""Step 4: a table of a known layout becomes a record."""
