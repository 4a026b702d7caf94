"""Rejection for tables with many rows and no weights: attempts move counts of rows, and only a success names them."""
