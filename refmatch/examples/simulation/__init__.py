"""This package repeats the simulation study of Acharya, Bansak and Hainmueller."""
