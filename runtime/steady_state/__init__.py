"""Days in a settled state: a scenario repeated from an empty stock, and the figures of its last days."""
