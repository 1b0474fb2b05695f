"""What a user writes with: components, ports, declarations, expressions and events.

Uses `units`. Its one call upward is `Component.compile`.
"""
