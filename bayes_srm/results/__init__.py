"""Layer 5: the results that users hold. They are thin, and delegate downward."""
