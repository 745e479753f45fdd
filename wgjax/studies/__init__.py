"""Configure, run, store and summarise Monte Carlo studies."""
