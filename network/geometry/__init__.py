"""Coordinates, distances on the globe, and where a place meets the roads."""
