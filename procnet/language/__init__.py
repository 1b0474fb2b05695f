"""What a user writes: declarations, ports, components, expressions and events."""
