"""Start values, steady states, time integration and events."""
