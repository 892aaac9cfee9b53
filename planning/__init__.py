"""What to build, and whether it pays: site, size, design and appraise."""
