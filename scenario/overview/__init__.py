"""What a scenario holds and what its stations can expect, worked out without a run."""
