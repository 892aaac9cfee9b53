"""How large: the sizes of stations that meet a waiting-time target, and go on meeting it."""
