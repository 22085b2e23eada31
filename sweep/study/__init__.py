"""A study: read from YAML or given in Python, checked, then frozen."""
