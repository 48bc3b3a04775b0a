"""The last check holds the finished assignments to the agency's own tables."""
