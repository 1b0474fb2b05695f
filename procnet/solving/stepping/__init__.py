"""The run between instants: IDA, its tolerances, scheduled inputs and the record of steps. `integrate` is the loop.

Uses `events` and `solving.state`.
"""
