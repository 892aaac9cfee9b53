"""The three levels of Zeng et al. 2023: m1, m2 and m3."""
