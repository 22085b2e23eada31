"""JAX numerics on batches of Markov generators. Not public: use `sweep`."""
