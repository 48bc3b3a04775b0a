"""Families' choices, from any layout and any number of files to one list for each case."""
