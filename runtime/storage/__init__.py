"""A study's folder: which study it belongs to, its journal and its finished tables."""
