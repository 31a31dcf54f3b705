"""The release as part of the model: a test phase, and then the field."""
