"""Routes on the road graph, and the chains of stations that can serve them."""
