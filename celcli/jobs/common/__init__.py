"""What the jobs are built from: their options, inputs and outputs."""
