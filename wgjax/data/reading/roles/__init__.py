"""From columns to a sample: which plays which role, and whether any that is left over matters."""
