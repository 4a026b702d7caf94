"""The tests with a row for each species, site or pair, and the corrections for their number."""
