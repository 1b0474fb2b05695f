"""Newton's method, on whole systems and block by block, and the messages for its failures.

Uses `compiler`.
"""
