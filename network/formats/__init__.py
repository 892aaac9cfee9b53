"""The readers of the formats in which roads and trips are published."""
