"""Results for the eye: plots here, and pages and diagrams in `report`.

Uses `results` and what that uses.
"""
