"""Four-point input, and what the exchange of φ contributes to a functional."""
