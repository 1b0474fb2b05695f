"""Measured data: time series, and the files that they come in."""
