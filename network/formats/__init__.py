"""One file for each format in which roads and trips are published."""
