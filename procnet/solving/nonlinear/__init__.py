"""Newton's method: block by block on all the equations, and as implicit steps on the torn ones. Also its messages.

Uses `compiler`, and `solving.progress` for time limits.
"""
