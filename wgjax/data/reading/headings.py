"""What a column's name says about its role."""

import re

_PHRASES = {
    "time": "t, ttf, tte, tbf, futime, stop, end, exit, time to event, event time, end time, stop time, exit time, "
    "exit age, age at failure, age at exit, zeit, dauer, durée, duree, temps, tiempo, lebensdauer",
    "event": "e, d, delta, state, dead, died, death, observed, fustat, outcome, result, f s, f or s, ereignis",
    "left": "l, lower, lo, low, lower bound, lower limit, last inspection, last inspected, interval start",
    "right": "r, upper, hi, high, upper bound, upper limit, interval end",
    "entry": "start, start time, start age, enter, entered, delayed entry",
    "count": "n, w, wt, number, units, number of units, n units, number in state, anzahl",
    "id": "id, no, nr, unit, item, index, row, obs, serial, sample, specimen, subject, patient, rownames, unnamed 0",
    "weak": "age, x, y, value, values, data, strength, stress",
}
# A name with one of these words has that role. Earlier lines win: "entry time" is an entry.
_WORDS = {
    "id": "id, serial, date, stamp, timestamp, mode, cause",
    "entry": "entry, truncation, truncated, trunc",
    "left": "left",
    "right": "right",
    "count": "count, counts, weight, weights, freq, frequency, qty, quantity",
    "time": "time, times, lifetime, lifetimes, life, lives, duration, durations, hours, hrs, cycles, minutes, "
    "days, weeks, months, years, miles, mileage, km, kilometers, kilometres, distance, runtime",
    "censored": "censored, suspended, suspension",
    "either": "censor, cens, censoring, cnsr",  # 1 means censored in some fields and failed in others
    "event": "event, status, failed, failure, fail",
}
_BY_PHRASE = {phrase: role for role, phrases in _PHRASES.items() for phrase in phrases.split(", ")}
ROLES = ("time", "event", "censored", "left", "right", "entry", "count")


def role(name: str) -> str | None:
    """One of `ROLES`, or "id", "weak" (a time if nothing better is), "either" (event or censored), or None."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    words = re.findall(r"[^\W\d_]+|\d+", bare.lower())
    for phrase in (" ".join(words), "".join(words)):
        if phrase in _BY_PHRASE:
            return _BY_PHRASE[phrase]
    if "censored" in words and ("not" in words or "left" in words or "interval" in words):
        return "either"
    if "right" in words and "censored" in words:
        return "censored"
    known = {*words, "".join(words)}
    return next((role for role, marks in _WORDS.items() if known & set(marks.split(", "))), None)
