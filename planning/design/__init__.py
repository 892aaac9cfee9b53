"""Sites and sizes together, at the least yearly cost, and whether they pay."""
