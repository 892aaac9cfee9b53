"""Seeing that a study runs one version of the user's code everywhere, and notices when it has changed."""
