"""The bootstrap by sums of squares of operators: its programs, and exact certificates."""
