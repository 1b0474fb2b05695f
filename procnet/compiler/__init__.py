"""From components to an index-1 DAE: trace, flatten, merge aliases, reduce the index, sort, substitute."""
