"""The plan of a study: what to solve, by which methods, in which blocks."""
