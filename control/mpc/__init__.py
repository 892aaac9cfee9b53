"""Stops, charging and releases as one linear program over a rolling horizon. `docs/mpc.md` writes it down.

- What the program is about: `groups`, `sets`, `safety_stock`.
- The program: `rows`, `station_columns`, `itinerary_columns`, with the help of `sparse`.
- Column generation: `program` (the loop), `master`, `pricing`, `battery_stays`, `duals`.
- From a solution to a plan: `releases`, `rounding`, `orders`, `deadlines`.
- The controllers: `controller`, which is the place to start reading, and `oracle`.
"""
