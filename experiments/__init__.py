"""Replications, sweeps, statistics, sizing and resuming."""
