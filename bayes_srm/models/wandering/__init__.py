"""`Wandering`, the default model: a growth curve times a latent drift and bursts."""
