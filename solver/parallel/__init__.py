"""The processes that share one solve, and the machine that they run on."""
