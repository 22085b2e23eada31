"""The chain that every kind of model becomes."""
