"""The bound and the attempts for tables of whole numbers."""
