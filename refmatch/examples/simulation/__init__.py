"""The simulation study of Acharya, Bansak and Hainmueller, on synthetic data."""
