def bytes_needed(shape, like, bits, ranks):
    return 0.0
