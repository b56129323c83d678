"""A folder for each model, and `yearly` for what two share. No model imports another."""
