"""The engineer's report: one page from data to answers."""
