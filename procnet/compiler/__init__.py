"""From a tree of components to an index-1 DAE. `pipeline` calls the passes in order.

`catalog` and `flat` are the records that the passes hand on, and `values` holds parameters, guesses and bounds.
Uses `language` and `units`.
"""
