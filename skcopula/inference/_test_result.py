"""The one result type of every hypothesis test."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TestResult:
    """The outcome of a hypothesis test.

    Attributes
    ----------
    name : str
    statistic : float
    pvalue : float
    df : int or None
        Degrees of freedom, where the test has them.
    null : str
        The null hypothesis, in words.
    distribution : str
        Where the p-value comes from.
    """

    __test__ = False  # Keeps pytest from collecting the class in users' test files.

    name: str
    statistic: float
    pvalue: float
    df: int | None
    null: str
    distribution: str

    def __str__(self) -> str:
        degrees = "" if self.df is None else f", df {self.df}"
        return (
            f"{self.name}: statistic {self.statistic:.4g}{degrees}, p-value {self.pvalue:.4f} "
            f"({self.distribution}). Null: {self.null}."
        )
