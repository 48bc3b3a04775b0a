"""This package writes what people read: the pages, and a run's result in a few lines."""
