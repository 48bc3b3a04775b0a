"""This package makes synthetic data: starter workspaces, and the paper's simulation study."""
