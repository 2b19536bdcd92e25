"""The error that a user can mend."""


class InputError(ValueError):
    """A bad file, flag or setting. The message names where it is and what is wrong; commands exit with 2."""
