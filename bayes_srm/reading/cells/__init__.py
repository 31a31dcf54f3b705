"""The contents of single cells: numbers and dates as people write them."""
