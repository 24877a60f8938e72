"""Decides who may be where. Everything else only wishes. docs/safety.md gives the argument.

Each of the four invariants has a file: `cover`, `separation`, `refuge` and `progress`. `grants` holds the one request
that keeps them, `recovery` the one way back after what could not be refused, and `monitor` checks them in each step.
`speeds` has the last word on every speed, and `gates` lets vehicles in and out where SUMO drives on other roads.
"""
