"""Compute one block: a pure function of the plan and the block's number."""
