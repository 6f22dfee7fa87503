"""Checking plans and proofs on the task as it was read.

This folder checks the rest of the compiler, so it imports only the IRs, and has a join and a
grounder of its own.

- Plans: `validation` runs a plan on the `simulator`.
  The simulator keeps a `state`, whose derived facts come from `derivation`. It turns conditions
  into `queries`, and `matching` evaluates those. `conformant` covers uncertain tasks.
- Policies: `policies` walks their states, or proves them right rule by rule.
- Proofs that there is no plan: `unsolvability` checks an inductive invariant over the
  `ground_steps`, with `state_sets` for the part that is a BDD.
- `certificates` has the folders that `qbfc verify` checks, and the reference encoder.
"""
