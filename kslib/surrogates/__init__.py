"""Cheap approximations of a function, fitted to its values."""
