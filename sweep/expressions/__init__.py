"""The one expression language: rates, rewards and numbers in every kind of model."""
