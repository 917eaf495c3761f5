"""Identification: a model's values from measurements."""
