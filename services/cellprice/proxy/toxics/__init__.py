"""The kinds of toxic, by their ``type``. A class in this package is found without being listed."""

from typing import Any

from cellprice.plugins import classes_in
from cellprice.proxy.toxics.base import Toxic

TOXICS: dict[str, type[Toxic[Any]]] = {
    toxic.Settings.type: toxic for toxic in classes_in(__name__, Toxic)
}
