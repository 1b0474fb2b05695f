"""What a solver hands back: points, results, their trajectories and tables, and who was in charge.

Other folders read them through `access`.
Uses `compiler` and `data`. Its calls upward are `plot`, `report` and the notebook displays, to `views`.
"""
