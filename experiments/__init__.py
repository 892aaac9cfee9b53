"""The questions that are asked of a scenario: compare, sweep, site, size, design and appraise."""
