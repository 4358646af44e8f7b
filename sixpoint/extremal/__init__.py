"""The extremal four-point solutions between the free boson and the free fermion."""
