"""From the sorted system to the functions that a solver calls: the residual, its Jacobian and the roots.

Uses `algebra` and `reduction`.
"""
