"""Trace, interpret, compile, cache, pad and spread work. Nothing here knows any statistics."""
