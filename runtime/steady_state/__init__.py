"""Runs that begin with a warm-up, so that the days which count are in steady state, and their metrics."""
