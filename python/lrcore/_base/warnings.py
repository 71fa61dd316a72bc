"""The warnings that solvers give."""


class ConvergenceWarning(UserWarning):
    """A solver stopped without converging. The result is its best iterate."""


class UnderdeterminedWarning(UserWarning):
    """The observations cannot determine all of the result, however well it fits them."""
