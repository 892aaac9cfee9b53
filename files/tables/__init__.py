"""From bytes to a table: cells, a header and named columns."""
