"""Many targets: grouping them, running a job on each, and the catalogue of results."""
