"""What every layer uses: errors, limits on input, array types and step functions."""
