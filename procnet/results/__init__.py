"""Results and points, and the files, tables and pictures that go in and out."""
