"""Questions about a compiled model or a result: linear models, step tests, tuning and measures.

Uses `solving` and all before it, but not `model`.
"""
