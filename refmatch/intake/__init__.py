"""From an agency's files to tables of text. The rules they must meet are in `expectations`."""
