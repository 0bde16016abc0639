"""Samplers in standard-normal space: arrays and a callable in, a record out."""
