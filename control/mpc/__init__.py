"""Stops, charging and releases as one linear program over a rolling horizon."""
