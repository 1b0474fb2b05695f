"""The HTML report, the flowsheet diagram and notebook displays."""
