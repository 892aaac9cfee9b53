"""The user's modules behind a controller: which they are, and that one version of them runs everywhere."""
