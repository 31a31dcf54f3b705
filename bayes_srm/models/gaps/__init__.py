"""Models of the gaps between failures."""
