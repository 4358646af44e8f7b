"""Four-point maximisation (§4.3): the largest ⟨φφφφ³⟩ that six-point crossing allows."""
