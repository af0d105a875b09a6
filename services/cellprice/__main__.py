"""The ``cellprice`` program, which is also ``python -m cellprice``."""

import gc

_OBJECTS_A_COLLECTION = 200_000
"""Imports make many objects and no garbage. Looking through them would slow a short command."""


def program() -> None:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    from cellprice.cli.main import main

    try:
        main()
    finally:
        gc.freeze()  # or Python looks through them all on its way out


if __name__ == "__main__":
    program()
