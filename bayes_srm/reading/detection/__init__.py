"""Step 3: find the table's layout, and what each of its columns holds."""
