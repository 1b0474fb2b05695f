"""Starts, steady states and runs. `simulate` leads from a request to a result, and `state` is the model in motion.

Uses `compiler`, `data` and `results`.
"""
