"""Comparisons and sweeps over many replications, and their statistics."""
