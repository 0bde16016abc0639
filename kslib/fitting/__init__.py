"""A surrogate for its own sake: fitting, storing and predicting."""
