"""`qbfc compare`: running configurations on tasks, and keeping and checking the results.

A *configuration* is an encoding, a pipeline and a solver. A *run* is one configuration on one task,
perhaps at one bound, and a *sweep* is all the runs of one command. A *record* holds a run's
settings and, once it has ended, its outcome.

`request` takes the user's options through all that follows. `tasks` and `configurations` say what
to run, and `experiment` makes the runs of them. `sweep` does those that the `journal` lacks. The
`measuring` of each takes place in `isolation`. `contradictions` and `reports` read the records.
"""
