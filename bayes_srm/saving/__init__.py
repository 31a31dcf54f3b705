"""The saved file. See docs/saving.md."""
