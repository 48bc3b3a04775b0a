"""This package erases families from a workspace: one on request, or all that are past retention."""
