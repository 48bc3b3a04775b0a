"""These helpers serve every other part of refmatch, and know nothing of families."""
