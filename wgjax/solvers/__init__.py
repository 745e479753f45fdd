"""Steps on quadratic models. A solver is `init` and `step` over a small state, and knows no statistics."""
