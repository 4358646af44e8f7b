"""One call of `solve`: its job, supervision, checkpoints, diagnosis and files."""
