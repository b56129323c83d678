"""The river-flow model: a fishery that rises and falls with its river."""
