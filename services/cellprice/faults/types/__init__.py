"""One file a kind of fault. A class here with a ``type`` is found without being listed."""
