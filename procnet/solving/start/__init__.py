"""The consistent start: what is `given`, which `conditions` fix it, `first_values`, and solving for the rest.

Uses `nonlinear`.
"""
