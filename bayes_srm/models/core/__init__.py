"""The base classes and shared parts from which the models are built."""
