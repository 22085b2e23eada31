"""The cube: its layout, its stores, and views of it."""
