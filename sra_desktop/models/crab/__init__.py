"""The three mud crab models, and beside them what they share."""
