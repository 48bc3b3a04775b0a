"""This package explains why one family went where it went."""
