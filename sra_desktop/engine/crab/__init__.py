"""The mud crab models. docs/mud-crab.md gives their equations."""
