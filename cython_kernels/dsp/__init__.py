"""Filters, noise, formulas and small linear algebra."""
