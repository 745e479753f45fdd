"""The labels that say what each unit failed of."""

from functools import cache
from typing import Any

import numpy as np

from ..errors import brief
from .columns import Place, is_frame

_SURVIVORS = ("0", "censored", "suspended", "running", "alive", "none")


def _label(item: Any) -> Any:
    """Text or a number, or None for no label."""
    item = item.item() if isinstance(item, np.generic) else item
    if item is None or type(item).__name__ == "NAType" or item != item:
        return None
    if isinstance(item, str):
        return item.strip() or None
    if not isinstance(item, int | float):
        raise TypeError(f"a cause must be text or a number, not {brief(item)}")
    return int(item) if float(item).is_integer() else item


def labelled(cause: Any, time: Any, event: Any, at: Place) -> tuple[np.ndarray, Any]:
    """The labels, with None for a survivor; and `event`, which if not given is whether a unit has a label."""
    given = np.asarray(cause, object)
    given = given[:, 0] if is_frame(cause) and given.shape[1] == 1 else given
    if np.ndim(time) != 1 or given.shape != np.shape(time):
        raise ValueError(
            f"cause needs one label for each row of one sample: there are {given.size} for {np.size(time)}"
        )
    labels = np.array(list(map(cache(_label), given)), object)
    if event is not None:
        return np.where(event == 1, labels, np.array(None)), event
    for label in dict.fromkeys(labels):
        if label is not None and str(label).lower() in _SURVIVORS:
            raise ValueError(
                f"cause is {brief(label)} at {at(int(np.argmax(labels == label)))}, which may mark a survivor. "
                f"Give event as well, such as event=[c != {label!r} for c in cause]"
            )
    return labels, 1.0 * np.not_equal(labels, None)  # type: ignore[call-overload]
