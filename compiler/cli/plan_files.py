"""The files of `qbfc solve --plan-file`, which are kept up to date while the search runs."""

import os
from collections.abc import Sequence

from qbfc.backends.files import write_atomically
from qbfc.cli.display import plan_text
from qbfc.cli.streams import note
from qbfc.search.result import Result, Solution


class PlanFiles:
    """Keeps the best plan so far in FILE, or each of several plans in FILE.1, FILE.2 and so on."""

    def __init__(
        self, path: str | None, inputs: Sequence[str], *, is_numbered: bool, has_costs: bool
    ) -> None:
        """Without a `path`, nothing is ever written. None of the `inputs` is overwritten."""
        self._path = path
        self._inputs = inputs
        self._is_numbered = is_numbered
        self._has_costs = has_costs
        self._written: tuple[Solution, ...] = ()
        self._written_policy: object = None

    def save_progress(self, result: Result) -> None:
        """Write what a running search has found, unless the path names a pipe or a device."""
        # Those cannot be overwritten, so their reader would get every plan in turn.
        is_stream = self._path and os.path.exists(self._path) and not os.path.isfile(self._path)
        if not is_stream:
            self.save(result)

    def save(self, result: Result) -> None:
        """Write those of the result's plans that are not on disk yet, or its policy."""
        if self._path and result.policy is not None and result.policy is not self._written_policy:
            write_atomically(self._path, [result.policy.file_text()], self._inputs)
            self._written_policy = result.policy
        if not self._path or result.plans == self._written:
            return
        for number, solution in enumerate(result.plans, start=1):
            if not self._is_numbered:
                self._write(self._path, solution)
            elif number > len(self._written):
                self._write(f"{self._path}.{number}", solution)
        self._written = result.plans

    def warn_of_leftovers(self) -> None:
        """Warn if an earlier run has left more numbered files than this one wrote."""
        next_path = f"{self._path}.{len(self._written) + 1}"
        if self._path and self._is_numbered and os.path.exists(next_path):
            note(f"qbfc: warning: '{next_path}' is not from this run, and is left as it was")

    def _write(self, path: str, solution: Solution) -> None:
        text = plan_text(solution.plan, solution.cost, self._has_costs)
        write_atomically(path, [text], self._inputs)
