"""The rules of the world. Each is written once, and both the agents and the planners ask it."""
