"""The circuit of one step: its action, arguments, conditions and cost."""
