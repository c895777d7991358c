import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Mapping
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """The most recently used values, for keys whose value never changes. Each process has its own."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[str, Value] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str, load: Callable[[], Value]) -> Value:
        return self.get_many([key], lambda _: {key: load()})[key]

    def get_many(self, keys: Collection[str], load: Callable[[list[str]], Mapping[str, Value]]) -> dict[str, Value]:
        with self._lock:
            found = {key: self._values[key] for key in keys if key in self._values}
        if missing := [key for key in keys if key not in found]:
            found.update(load(missing))
        with self._lock:
            for key, value in found.items():
                self._values[key] = value
                self._values.move_to_end(key)
            while len(self._values) > self._size:
                self._values.popitem(last=False)
        return {key: found[key] for key in keys}
