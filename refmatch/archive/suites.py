"""A run records the agency's own suites: the hash of each, and the results of those it ran."""

from collections.abc import Container, Mapping
from pathlib import PurePosixPath

from refmatch.archive.run_files import validation_path
from refmatch.storage.workspace import SUITES


def result_name(suite: str) -> str:
    """Name the stored result of a suite: that of suites/arrivals.json is suites.arrivals."""
    return f"{SUITES}.{PurePosixPath(suite).stem.lower()}"


def suites_among(raw_inputs: Mapping[str, str]) -> dict[str, str]:
    """Return the hash of each suite that a run read, by its file."""
    return {file: sha for file, sha in raw_inputs.items() if file.startswith(f"{SUITES}/")}


def with_results(suites: Mapping[str, str], files: Container[str]) -> list[str]:
    """List the suites whose result is among a run's files. The others had no table to check."""
    return [suite for suite in suites if validation_path(result_name(suite)) in files]
