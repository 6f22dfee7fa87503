"""The ways to tie what a step reads to what the steps before it wrote.

    atom_variables   a variable for each ground atom and step
    traced_reads     no state: each read is traced back through the earlier steps
    forall_tuples    a ∀ over tuples of objects, as in the paper
    forall_steps     a ∀ over the steps, so that one trace serves them all

The first handles the grounded predicates of any encoding. The other three are kinds of
`LiftedState`, and an encoding picks one of them for its remaining predicates.
"""
