"""This package holds all that families read, in English and in any translation."""
