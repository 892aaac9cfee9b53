"""Where replications run: this process, a pool or a cluster."""
