"""The HTML report, the flowsheet diagram and the notebook displays.

Uses `views.plotting` and `results`.
"""
