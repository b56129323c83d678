"""The river-flow model: monthly numbers by length and age, driven by a river's discharge."""
