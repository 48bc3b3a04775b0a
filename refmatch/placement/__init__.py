"""From validated tables to assignments: where names meet the mechanism's arrays."""
