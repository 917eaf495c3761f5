"""Predictions of measured records, for identification."""
