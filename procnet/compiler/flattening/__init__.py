"""From components to one flat system: tracing, units, ports, streams and signals. `flatten` is the way in.

Uses `algebra` and `language`.
"""
