"""Values that go by the time of day, the day of the week, the month and the holiday."""
