"""Stops, charging and releases as one linear program over a rolling horizon. `docs/mpc.md` states it in full.

- What the program is about: `groups`, `sets`, `safety_stock`.
- The program: `rows`, `station_columns`, `itinerary_columns`, with the help of `sparse`.
- Column generation: `program` (the loop), `master`, `pricing`, `battery_stays`, `turns`, `duals`.
- From a solution to stops: `releases`, `rounding`, `promised_swaps`, `ready_stock`; between plans, `guide`.
- From a solution to orders: `orders`, `deadlines`, `pacing`.
- The controllers: `controller`, which is the place to start reading, and `oracle`.
"""
