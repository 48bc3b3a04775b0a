"""Outcome models: fitted to the history, stored as versions, and used to score arrivals."""
