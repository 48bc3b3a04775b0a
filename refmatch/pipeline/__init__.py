"""This package is the one chain of steps, from a workspace's files to a published run."""
