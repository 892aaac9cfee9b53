"""How people write names, numbers, units, dates and time zones."""
