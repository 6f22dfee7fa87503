"""From proved invariants to the clauses that state them."""
