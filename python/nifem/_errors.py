"""The exceptions and the warning of the package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._result import Result


class SceneError(ValueError):
    """The scene or a file that it names is wrong, or the problem is ill-posed."""

    __module__ = "nifem"


class SolveError(RuntimeError):
    """The solver did not converge, or a goal was not reached."""

    __module__ = "nifem"

    result: Result
    """The last state, or the best design."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    @property
    def summary(self) -> dict[str, Any]:
        """The summary of `result`."""
        return self.result.summary

    def __str__(self) -> str:
        what = "a goal was not reached" if self.summary["converged"] else "the solve did not converge"
        return f"{what}: {self.summary['failure']}"


class ResultWarning(UserWarning):
    """A reason not to trust a result."""

    __module__ = "nifem"
