"""Every scenario key, with its type, default and meaning. The reference page is made from this."""
