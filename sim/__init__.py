"""The Mesa model on SimPy's clock, its arrivals, its results and their audit."""
