"""What the families of models are built from. Nothing here is a model."""
