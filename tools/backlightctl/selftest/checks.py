"""What a check is, and how a list of them is run."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from backlightctl.selftest.borrowed import BorrowedLight


@dataclass(frozen=True)
class Result:
    outcome: Literal["pass", "fail", "skipped"]
    detail: str
    likely: str | None = None  # the wiring mistake behind a failure


def passed(detail: str) -> Result:
    return Result("pass", detail)


def failed(detail: str, likely: str) -> Result:
    return Result("fail", detail, likely)


def skipped(why: str) -> Result:
    return Result("skipped", why)


@dataclass(frozen=True)
class Check:
    name: str
    run: Callable[[], Result]
    needs: tuple[str, ...] = ()  # earlier checks that must have passed
    unless: tuple[str, ...] = ()  # earlier checks that must not have failed


class Person(Protocol):
    """Whoever watches the panel."""

    @property
    def present(self) -> bool: ...

    def watch(self, show: Callable[[], None], question: str, answers: Iterable[str]) -> str | None:
        """Call `show`, then return one of `answers`, or None for no answer."""


def by_eye(
    light: BorrowedLight,
    person: Person,
    show: Callable[[], None],
    question: str,
    results: Mapping[str, Result],
) -> Result:
    """Show something and ask about it in the dark, so that a bright mistake does not stay lit."""

    def show_then_darken() -> None:
        show()
        light.dark()

    if not person.present:
        return skipped("needs someone to watch the panel")
    answer = person.watch(show_then_darken, question, results)
    return skipped("not answered") if answer is None else results[answer]


def run_checks(checks: Iterable[Check], person: Person) -> Iterator[tuple[str, Result]]:
    outcomes: dict[str, str] = {}
    for check in checks:
        broken = [name for name in check.needs + check.unless if outcomes.get(name) == "fail"]
        unproven = [name for name in check.needs if outcomes.get(name, "pass") != "pass"]
        if broken:
            result = skipped(f"mend '{broken[0]}' first")
        elif unproven and person.present:
            result = skipped(f"not safe until '{unproven[0]}' passes")
        else:
            result = check.run()
        outcomes[check.name] = result.outcome
        yield check.name, result
