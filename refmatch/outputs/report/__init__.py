"""What people read: the report page, and a run's result in a few lines."""
