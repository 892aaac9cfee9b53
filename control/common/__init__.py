"""What the controllers share: the horizon, charge levels, itineraries, queues and expected demand.

A station's *number* is its index in `snapshot.stations`. A docstring such as "By station, period" names an
array's axes. Numbers of equations are those of Zeng et al. 2023.
"""
