"""Thin Prefect tasks: retries, logs and artifacts around calls into refmatch."""
