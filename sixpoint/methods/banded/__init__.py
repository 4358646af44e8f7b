"""The paper's method: positive blocks, level by level."""
