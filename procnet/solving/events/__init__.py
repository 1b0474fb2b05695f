"""What happens at an instant, and how instants are found: switching, assertions, look-ahead and near misses.

Uses `solving.state` and `start`.
"""
