"""The placemarks of a KML file, as records."""

from xml.parsers import expat

from cellprice.errors import InputError
from cellprice.measurements.files.documents import whole_text
from cellprice.measurements.files.source import Source

_DEEPEST = 100


def placemarks(source: Source) -> list[dict[str, str]]:
    """The name, data and point of each. Nothing is fetched."""
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartDoctypeDeclHandler = _refuse_doctype  # so no entity can be declared
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text.append
    parser.buffer_text = True
    try:
        parser.Parse(whole_text(source, "XML", "<="), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {error}") from None
    if not any(record["geometry"] for record in reader.records):
        raise InputError("no placemark has a point, and links are not followed; save the points")
    return reader.records


def _refuse_doctype(*_: object) -> None:
    raise InputError("XML with a DOCTYPE is not read; save it as plain KML, GeoJSON or CSV")


class _Reader:
    def __init__(self) -> None:
        self.records: list[dict[str, str]] = []
        self.text: list[str] = []
        self._open: list[str] = []
        self._fields: dict[str, str] = {}
        self._point = self._key = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._open and tag not in ("kml", "Document", "Folder"):
            raise InputError("XML that is not KML; save the sites as KML, GeoJSON or CSV")
        if len(self._open) >= _DEEPEST:
            raise InputError(f"its XML is nested more than {_DEEPEST} deep")
        if tag == "Placemark":
            self._fields, self._point = {}, ""
        self._key = attributes.get("name", self._key)
        self._open.append(tag)
        self.text.clear()

    def end(self, _: str) -> None:
        tag, text = self._open.pop(), "".join(self.text).strip()
        self.text.clear()
        if tag == "coordinates" and self._open[-1] == "Point" and text:
            self._point = f"Point ({text})"
        elif tag in ("name", "value", "SimpleData"):
            self._fields.setdefault(tag if tag == "name" else self._key, text)
        elif tag == "Placemark":
            self.records.append(self._fields | {"geometry": self._point})
