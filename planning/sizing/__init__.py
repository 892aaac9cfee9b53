"""How large: the sizes of stations that meet a waiting-time target, day after day."""
