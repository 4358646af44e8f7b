"""The two ways in which a call can fail without being a bug."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the place."""


class ComputationError(RuntimeError):
    """Valid input on which the computation failed. The message says what to try."""
