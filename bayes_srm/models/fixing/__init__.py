"""The model of how found faults get fixed."""
