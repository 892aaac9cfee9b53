"""The validated description of a world."""
