"""Storage that misbehaves on cue."""

from refmatch.errors import TransientStorageError


class Faulty:
    """Fails its `at`-th write, either before or after the write takes effect."""

    def __init__(self, storage, at, takes_effect):
        self._storage, self._at, self._takes_effect = storage, at, takes_effect
        self.writes = 0

    def __getattr__(self, name):
        return getattr(self._storage, name)

    def create(self, key, data):
        self.writes += 1
        if self.writes != self._at:
            return self._storage.create(key, data)
        if self._takes_effect:
            self._storage.create(key, data)
        raise TransientStorageError("The connection dropped.")
