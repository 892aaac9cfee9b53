"""What the controllers share: the horizon, charge levels, itineraries and expected demand."""
