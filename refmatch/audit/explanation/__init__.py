"""Why one family went where it went."""
