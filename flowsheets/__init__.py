"""The plants that ship with procnet, one file each."""
