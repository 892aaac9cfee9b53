"""The vehicles, stations, grid and control center, and the records that they write."""
