"""SDPB's input files."""
