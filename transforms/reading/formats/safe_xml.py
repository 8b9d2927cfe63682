"""XML from outside, parsed so that it can neither expand an entity nor fetch anything."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.containers import Member


def parse_xml(member: Member) -> Element:
    """A document's tree, with tags bare of their namespaces.

    Entities can be declared only in a document type, so one that has any is refused.
    """
    if member.size > limits.XML_BYTES:
        raise InputError(
            f"it is over {limits.XML_BYTES // limits.MB} MB, the limit for a certificate. "
            "Ask for one with no documents embedded."
        )
    builder, depth, elements = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > limits.XML_DEPTH or elements > limits.XML_ELEMENTS:
            raise InputError(
                f"its XML is over the limit of {limits.XML_DEPTH} levels deep or "
                f"{limits.XML_ELEMENTS:,} elements. Check that it is a certificate."
            )
        builder.start(tag.rpartition(" ")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(" ")[2])

    def refuse_document_type(*_: object) -> None:
        raise InputError(
            "it has a DOCTYPE, which may declare entities or name other files. A certificate "
            "needs none: remove it."
        )

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_document_type
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(member.read().lstrip(b" \t\r\n"), True)
    except expat.ExpatError as error:
        if error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]:
            raise MemoryError from error
        raise InputError(
            f"it is truncated or not valid XML ({error}). Copy or export it again."
        ) from None
    return builder.close()
