"""Whether the answers, their errors and the verdicts are right, and whether the tests notice a fault."""
