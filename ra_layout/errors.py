"""The one error that bad input raises, and words for what the system refuses."""


class InputError(ValueError):
    """A file or value that cannot be used. The message names the place, the cause and the remedy."""


def system_fault(error: OSError) -> str:
    """The system's own cause, with its file if it names one."""
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error or type(error).__name__}. The system refused this; mend it and run again."
