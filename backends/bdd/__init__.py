"""A transition system with ground actions, as binary decision diagrams (BDDs) on OxiDD.

    variables      atoms that exclude each other, packed into finite-domain variables and ordered
    states         sets of states, and the effort that they take
    transitions    actions as relations, and the image of a set under them
    system         all of these together; start here

The searches over these sets are in `search/symbolic/`.
"""
