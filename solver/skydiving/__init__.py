"""Skydiving (arXiv:2307.13046): move the parameters of a program while solving it."""
