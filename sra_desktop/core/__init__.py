"""The types that every layer shares. No Qt, and no knowledge of any one model."""
