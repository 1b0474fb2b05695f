"""From the flat system to a sorted one of index 1: aliases, the balance, index reduction and tearing.

Uses `algebra` and the flat model.
"""
