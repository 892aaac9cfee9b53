"""Controllers that follow rules of thumb and need no solver."""
