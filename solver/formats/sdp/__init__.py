"""SDPB's converted programs: directories and archives that hold samples, and no polynomials."""
