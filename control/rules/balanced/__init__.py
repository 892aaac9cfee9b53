"""`balanced`: spread the drivers, and charge whenever power costs less than a threshold."""
