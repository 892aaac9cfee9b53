"""What the planners share: the horizon, charge levels, itineraries, queues and expected demand.

A station's *number* is its place in `snapshot.stations`. "By station, period" names an array's axes.
"""
