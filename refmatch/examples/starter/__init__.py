"""This package writes new workspaces: an empty one to fill in, and a synthetic one to try."""
