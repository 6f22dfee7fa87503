"""Certificates: folders from which a third party can check an answer of `solve`.

- `folder` is the stored format, and `verification` checks a folder against a task.
- That no plan has up to k steps is shown by the formula of the `reference` encoder, which is
  built from `gates`, and by a proof that it has no model, which `drat` checks.
- That there is no plan at all is shown by a claim about all reachable states. `states_file` stores
  it, and `simulation.unsolvability` checks it.
"""
