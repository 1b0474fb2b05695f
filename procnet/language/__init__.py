"""What a user writes with: components, ports, declarations, expressions and events.

The compiler reads them through `contents`. Uses `units` and `notebooks`. Its one call upward is `Component.compile`.
"""
