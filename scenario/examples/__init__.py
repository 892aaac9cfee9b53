"""Bundled scenarios, written for the project."""
