"""Many runs of one model, on this machine's cores or on a cluster.

Uses `studies.running` and `model`.
"""
