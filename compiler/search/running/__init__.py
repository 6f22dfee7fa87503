"""What runs the strategies: the portfolio, the worker processes, and what is known so far."""
