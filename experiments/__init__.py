"""The questions that are asked of a scenario: compare, sweep, site, size and design."""
