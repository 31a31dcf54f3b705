"""Software that works on demand, and passes or fails each time."""
