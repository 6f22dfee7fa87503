"""Turns many literals into text, without a Python loop over them.

Each literal's text is looked up in a table of equally long entries, which are padded with NUL
bytes. The padding is then deleted.
"""

import numpy as np
from numpy.typing import NDArray


class LiteralTexts:
    """The texts of the literals up to `highest`. Each is followed by `separator`.

    The number 0 is no literal, and stands for `end_of_line`. That must be no longer than the
    separator and two more bytes.
    """

    def __init__(self, highest: int, separator: bytes, end_of_line: bytes) -> None:
        digit_count = len(str(highest))
        # An entry is a sign, the digits and the separator. A negative literal indexes from the end.
        self._entry_length = 1 + digit_count + len(separator)
        letters = np.zeros((2 * highest + 1, self._entry_length), dtype=np.uint8)

        positive = letters[1 : highest + 1]
        remaining = np.arange(1, highest + 1, dtype=np.int32)
        for column in range(digit_count, 0, -1):
            # A number that has run out of digits gets padding rather than a leading zero.
            positive[:, column] = np.where(remaining, remaining % 10 + ord("0"), 0)
            remaining //= 10
        positive[:, -len(separator) :] = list(separator)

        # These are the entries -1, -2 and so on.
        negative = letters[:highest:-1]
        negative[:] = positive
        negative[:, 0] = ord("-")

        letters[0, : len(end_of_line)] = list(end_of_line)
        self._entries = letters.view(f"V{self._entry_length}").ravel()

    def padded(self, literals: NDArray[np.integer]) -> NDArray[np.uint8]:
        """Return a row of letters for each literal. The last columns hold the separator."""
        return self._entries.take(literals.ravel()).view(np.uint8).reshape(-1, self._entry_length)


def without_padding(letters: NDArray[np.uint8]) -> str:
    return letters.tobytes().translate(None, delete=b"\0").decode("ascii")
