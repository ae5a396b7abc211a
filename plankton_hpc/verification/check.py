"""One row of the table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    expected: str
    measured: float
    tolerance: str
    passed: bool

    def cells(self) -> tuple[str, ...]:
        verdict = "pass" if self.passed else "FAIL"
        return self.name, self.expected, f"{self.measured:.5g}", self.tolerance, verdict


def near(name: str, expected: float, measured: float, tolerance: float) -> Check:
    passed = bool(abs(measured - expected) <= tolerance)
    return Check(name, f"{expected:.5g}", measured, f"{tolerance:.2g}", passed)


def to_three_decimals(name: str, expected: float, measured: float) -> Check:
    """The same when rounded, give or take one in the last digit."""
    return near(name, expected, measured, 0.0015)


def below(name: str, bound: float, measured: float) -> Check:
    return Check(name, f"< {bound:.5g}", measured, "none", bool(measured < bound))


def above(name: str, bound: float, measured: float) -> Check:
    return Check(name, f"> {bound:.5g}", measured, "none", bool(measured > bound))
