"""One function per figure. Each takes a result and returns a plotly Figure."""
