"""Intervals and regions for parameters and for what is derived from them."""

from ...pickling import Relic

Stack = Relic  # the first release's pickles of derived quantities look for this name here
