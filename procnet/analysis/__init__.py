"""Linear models, tuning and measures of performance."""
