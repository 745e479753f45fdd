"""Bootstrap samples, their refits, and intervals from them."""
