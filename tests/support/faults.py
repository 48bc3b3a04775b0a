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


class Overtaken(Faulty):
    """Calls `rival` once, just before its first write to the ledger."""

    def __init__(self, storage, rival):
        super().__init__(storage, 0, takes_effect=False)
        self._rivals = [rival]

    def create(self, key, data):
        if key.startswith("ledger/") and self._rivals:
            self._rivals.pop()()
        return super().create(key, data)
