"""Users' tables and time series in, safe files out."""
