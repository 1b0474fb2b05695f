"""Steady states. `search` leads through their `equations`, open `inventories` and event `logic`, to `verdicts` on what
it finds, or an `explanation` of why there is none.

Uses `nonlinear`, `start` and `events`.
"""
