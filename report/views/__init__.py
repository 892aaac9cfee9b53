"""Results as the report sees them: names, colours, clocks, places and estimates."""
