"""Special functions, with derivatives of every order in every argument."""
