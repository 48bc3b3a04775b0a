"""This compares the outcomes that were observed with those that published runs predicted."""
