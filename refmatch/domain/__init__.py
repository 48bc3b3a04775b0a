"""These are the values that the other parts pass around: families, batches and the register."""
