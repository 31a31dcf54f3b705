"""What answers rest on: one fitted model, a mixture of them, or a series system."""
