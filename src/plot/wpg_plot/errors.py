class BadInput(Exception):
    """A mistake in the command or in a file that it names: exit status 2."""
