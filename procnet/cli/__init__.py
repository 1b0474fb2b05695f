"""The `procnet` command."""
