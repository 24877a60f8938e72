"""The planner on top of the interlocking. It only wishes: who asks for a grant before whom, and who waits how long.

A passage is a stretch of a path between two refuges. Each period, those whose next passages touch form a group with
one order. Each then gets a place to hold and a time of release, from which they can cross without slowing.
"""
