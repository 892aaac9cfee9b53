"""A study's folder: whose it is, its journal and its finished tables."""
