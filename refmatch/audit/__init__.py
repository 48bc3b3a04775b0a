"""Checking and comparing what was published, from its own files."""
