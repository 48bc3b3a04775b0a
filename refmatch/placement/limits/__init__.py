"""Quotas, a key and floors become bounds on the lottery here, and are summed up after it."""
