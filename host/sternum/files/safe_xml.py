"""XML with no entities and no outside references, and with limits on its size and nesting."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from sternum.errors import SternumError
from sternum.files import limits


class _Builder(TreeBuilder):
    """Tags lose their namespaces."""

    depth = elements = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.depth += 1
        self.elements += 1
        limits.check_nesting(self.depth)
        if self.elements > limits.MAX_XML_ELEMENTS:
            raise SternumError(
                f"it has more than {limits.MAX_XML_ELEMENTS:,} XML elements, the limit: export it as EDF"
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse(path: Path) -> Element:
    if path.stat().st_size > limits.MAX_XML_BYTES:
        raise SternumError(f"it is larger than {limits.MAX_XML_BYTES >> 20} MiB, the limit for XML: export it as EDF")
    content, parser = path.read_bytes(), DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    with limits.library_errors("an XML file"):
        try:
            parser.feed(content)
            return parser.close()
        except DefusedXmlException:
            raise SternumError("its XML has a DOCTYPE, whose entities are never expanded: remove it") from None
