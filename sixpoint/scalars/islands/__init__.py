"""Islands: the allowed region in a few parameters, found by skydiving."""
