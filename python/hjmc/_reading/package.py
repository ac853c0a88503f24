"""The parts of an .xlsx file. Its relationships say where each is (ECMA-376, part 2); `xl/` is only Excel's habit."""

import io
import posixpath
import zipfile
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from hjmc._errors import InputError
from hjmc._reading.markup import parse_xml
from hjmc._reading.table import damaged, shown

_USUAL_WORKBOOK = "xl/workbook.xml"
_KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
_SHEET_KINDS = ("worksheet", "chartsheet", "dialogsheet")


class Link(NamedTuple):
    kind: str  # the last word of its type, such as "worksheet"
    path: str


@dataclass(frozen=True)
class Package:
    name: str
    parts: dict[str, bytes]  # by `_part_name`
    workbook: str

    @staticmethod
    def of(name: str, files: dict[str, bytes]) -> "Package | None":
        """None unless the archive is a workbook."""
        parts = {_part_name(path): content for path, content in files.items()}
        with damaged(name, "workbook"):
            links = Package(name, parts, "").links().values()
            main = next((link.path for link in links if link.kind == "officeDocument" and link.path in parts), "")
            package = Package(name, parts, main or _USUAL_WORKBOOK)
            if package.workbook not in parts or package.workbook.endswith(".bin"):
                return None
            if len(parts) < len(files):
                raise InputError(f"{name} is a damaged workbook: it holds a part twice")
            return package if package.xml(package.workbook).tag.rpartition("}")[2] == "workbook" else None

    def content(self, path: str) -> bytes:
        if path not in self.parts:
            raise InputError(f"{self.name} is a damaged workbook: it lacks the part {shown(path)}")
        return self.parts[path]

    def xml(self, path: str) -> ElementTree.Element:
        parse_xml(self.name, self.content(path))  # which refuses entities
        return ElementTree.fromstring(self.parts[path])

    def links(self) -> dict[str, Link]:
        """The workbook's relationships, by id."""
        folder, file = posixpath.split(self.workbook)
        path = posixpath.join(folder, "_rels", f"{file}.rels")

        def target(written: str) -> str:
            """From the workbook's folder, or from the root, where some writers leave out the first slash."""
            near = _part_name(posixpath.join(folder, written.replace("\\", "/")))
            return _part_name(written) if near not in self.parts and _part_name(written) in self.parts else near

        return {
            link.get("Id", ""): Link(link.get("Type", "").rpartition("/")[2], target(link.attrib["Target"]))
            for link in (self.xml(path) if path in self.parts else ())
        }

    def shared(self, kind: str) -> str | None:
        """The path of the "styles" or the "sharedStrings", if there are any."""
        usual = _part_name(posixpath.join(posixpath.dirname(self.workbook), f"{kind}.xml"))
        linked = [link.path for link in self.links().values() if link.kind == kind]
        return next((path for path in (*linked, usual) if path in self.parts), None)

    def as_excel_packs_it(self, sheets: dict[str, Link]) -> io.BytesIO:
        """For Calamine, which looks for parts by Excel's names. It then sees just the bytes that were measured."""
        files = {_USUAL_WORKBOOK: self.parts[self.workbook]}
        files |= {f"xl/{kind}.xml": self.parts[p] for kind in ("styles", "sharedStrings") if (p := self.shared(kind))}
        moved: dict[str, Link] = {}
        for kind, path in sheets.values():
            kind = kind if kind in _SHEET_KINDS else "worksheet"
            link = moved.setdefault(path, Link(kind, f"{kind}s/sheet{len(moved) + 1}.xml"))
            files[f"xl/{link.path}"] = self.parts.get(path, b"")
        files["_rels/.rels"] = _relationships({"rId1": Link("officeDocument", _USUAL_WORKBOOK)})
        files["xl/_rels/workbook.xml.rels"] = _relationships({key: moved[link.path] for key, link in sheets.items()})
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for path, content in files.items():
                archive.writestr(path, content)
        packed.seek(0)
        return packed


def _part_name(path: str) -> str:
    """Case does not count, and some of Windows' zip tools write backslashes."""
    return posixpath.normpath("/" + unquote(path).replace("\\", "/")).lstrip("/").lower()


def _relationships(links: dict[str, Link]) -> bytes:
    root = ElementTree.Element("Relationships", xmlns="http://schemas.openxmlformats.org/package/2006/relationships")
    for key, link in links.items():
        ElementTree.SubElement(root, "Relationship", Id=key, Type=_KINDS + link.kind, Target=link.path)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))
