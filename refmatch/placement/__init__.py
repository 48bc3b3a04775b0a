"""This package takes a batch to its placement: scores, seats, the mechanism and the last check."""
