"""Results as words. The layers below compute values, and only this one writes sentences."""
