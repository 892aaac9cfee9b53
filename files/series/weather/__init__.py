"""Weather years: a reader for each format, and the plain table of irradiance that all of them end in."""
