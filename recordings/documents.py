"""JSON, YAML and XML, as calibration tools write them, parsed into plain dictionaries."""

import json
import re
from collections import Counter
from typing import Any
from xml.etree import ElementTree

from dotrack.core.errors import InputError

_DEEPEST = 20


def is_xml(text: str) -> bool:
    return text.lstrip("\ufeff \t\r\n").startswith("<")


def parse_document(text: str) -> object:
    if is_xml(text):
        return _parse_xml(text)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        from ruamel.yaml import YAML
        from ruamel.yaml.error import YAMLError
    # OpenCV's dialect of YAML, the end mark of `rostopic echo`, and "fx = 525".
    text = re.sub(r"(?m)^%YAML.*$|^---\s*$|!!opencv-matrix|\x1a", "", text.replace("\r", "\n")).replace("\t", " ")
    try:
        return YAML(typ="safe").load(re.sub(r"(?m)^( *[\w.]+) *[=:](?! )", r"\1: ", re.sub(r" *= *", ": ", text)))
    except (YAMLError, RecursionError) as error:
        raise InputError(f"it is neither JSON nor YAML ({' '.join(str(error).split())[:120]})") from error


def _parse_xml(text: str) -> object:
    try:
        # It is decoded already, whatever encoding it declares.
        return _content_of(ElementTree.fromstring(re.sub(r"<\?xml.*?\?>|[\x1a\ufeff]", "", text).strip()), 0)
    except ElementTree.ParseError as error:
        raise InputError(f"the XML is damaged or truncated ({error})") from error


def _content_of(element: ElementTree.Element, level: int) -> Any:
    """Its text, or its children by tag. A tag that repeats gets a count: camera, camera 2, camera 3."""
    if not len(element) or level > _DEEPEST:
        return (element.text or "").strip()
    children, seen = {}, Counter[str]()
    for child in element:
        seen[child.tag] += 1
        children[child.tag if seen[child.tag] == 1 else f"{child.tag} {seen[child.tag]}"] = _content_of(
            child, level + 1
        )
    return children
