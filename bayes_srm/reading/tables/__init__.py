"""Step 2: a sheet becomes a `Table`, with a header and only its rows of data."""
