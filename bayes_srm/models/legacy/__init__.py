"""Earlier default models, kept so that released programs and saved fits still work."""
