"""Sets of object tuples, exact as tables or approximate as boxes, and the joins on them."""
