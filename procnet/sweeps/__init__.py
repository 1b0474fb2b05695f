"""Running one model over many cases."""
