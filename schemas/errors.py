"""The errors that users see. The command line prints their message and exits 2."""

import difflib
from collections.abc import Iterable

LISTED = 8


class TnuosError(Exception):
    """A failure with a cause and a remedy that the message states."""


class InputError(TnuosError):
    """A file, table or argument that cannot be used as it stands."""


class StoreError(TnuosError):
    """A store that is missing, damaged or of a newer format."""


class MissingInputError(InputError):
    """A result cannot be computed until the user gives all of `needs`. A run leaves that result out and goes on."""

    def __init__(self, *needs: str) -> None:
        self.needs = tuple(dict.fromkeys(needs))
        super().__init__(self.needed)

    @property
    def names(self) -> list[str]:
        """Each need starts with the name of a table or a parameter."""
        return [need.split()[0].rstrip(",") for need in self.needs]

    @property
    def needed(self) -> str:
        """As in `a and b for 2026/27`: things with the same ending say it once."""
        by_ending: dict[str, list[str]] = {}
        for need in self.needs:
            name, _, ending = need.partition(" ")
            by_ending.setdefault(ending, []).append(name)
        return "; and ".join(f"{', '.join(names)} {ending}".strip() for ending, names in by_ending.items())


def cell_error(file: str, row: int, column: str, problem: str, remedy: str) -> InputError:
    return InputError(f"{file}, row {row}, column {column}: {problem}. {remedy}")


def listing(names: Iterable[object], most: int = LISTED, between: str = ", ") -> str:
    """`a, b, c and 5 more`."""
    texts = [str(name) for name in names]
    return between.join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def near_matches(name: str, known: Iterable[str]) -> list[str]:
    """The three nearest. A name is compared with each known one whole, and with as many of its first words."""
    words, wanted = len(name.split()), name.upper()
    by_upper = {candidate.upper(): candidate for candidate in known}
    whole = [by_upper[match] for match in difflib.get_close_matches(wanted, by_upper, n=3, cutoff=0.7)]
    starts: dict[str, list[str]] = {}
    for upper, candidate in sorted(
        by_upper.items(), key=lambda pair: (not pair[0].replace(" ", "").isalpha(), pair[0])
    ):
        starts.setdefault(" ".join(upper.split()[:words]), []).append(candidate)
    begun = [
        candidate for start in difflib.get_close_matches(wanted, starts, n=3, cutoff=0.8) for candidate in starts[start]
    ]
    return list(dict.fromkeys(begun + whole))[:3]


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing when no known name is close."""
    matches = near_matches(name, known)
    return f" Did you mean {' or '.join(matches)}?" if matches else ""
