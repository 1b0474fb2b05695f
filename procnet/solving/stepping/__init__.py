"""The run between instants: IDA, its tolerances, scheduled inputs and the record of steps.

`integrate` is the loop over instants, and `stepper` the loop over steps.

Uses `events` and `solving.state`.
"""
