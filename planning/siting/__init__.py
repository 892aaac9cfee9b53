"""Where to build: the sites that serve the most trips."""
