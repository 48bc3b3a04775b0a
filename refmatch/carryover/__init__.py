"""What a quarter takes from the ones before it: seats used, cases placed and cases deferred."""
