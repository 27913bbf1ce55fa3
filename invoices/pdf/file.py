"""The PDF file around the pages. reportlab's own writer knows no tags, and is slower."""

import zlib
from collections.abc import Iterator
from hashlib import md5
from itertools import islice
from struct import Struct

_ENTRY = Struct(">BIH")
"""One object in the cross-reference stream: how it is stored, where, and its place in an object stream."""
_HEADER = b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n"
_END = b"\nendobj\n"
_PACKED = 1000


def string(text: str) -> str:
    """Any text as a PDF string. In hexadecimal it needs no escaping."""
    return f"<feff{text.encode('utf-16-be', 'replace').hex()}>"


def stream(deflated: bytes, entries: str = "") -> bytes:
    return b"<<%b/Filter/FlateDecode/Length %d>>\nstream\n%b\nendstream" % (entries.encode(), len(deflated), deflated)


def packed(objects: Iterator[tuple[int, str]], first: int) -> tuple[dict[int, bytes], dict[int, bytes]]:
    """Many small objects in compressed streams, numbered from `first`, and each object's cross-reference."""
    streams, entries = {}, {}
    for number, own in enumerate(iter(lambda: list(islice(objects, _PACKED)), []), first):
        offset, index = 0, []
        for place, (key, body) in enumerate(own):
            index.append(f"{key} {offset} ")
            entries[key] = _ENTRY.pack(2, number, place)
            offset += len(body)
        head = "".join(index)
        data = zlib.compress((head + "".join(body for _, body in own)).encode(), 3)
        streams[number] = stream(data, f"/Type/ObjStm/N {len(own)}/First {len(head)}")
    return streams, entries


class File:
    def __init__(self, reserved: int, objects: dict[int, bytes], in_streams: dict[int, bytes]) -> None:
        """The numbers up to `reserved` are given by the caller. `in_streams` is from `packed`."""
        self.objects, self._entries, self._last = objects, in_streams, reserved

    def put(self, number: int, body: str | bytes) -> str:
        """Returns the reference to it."""
        self.objects[number] = body.encode() if isinstance(body, str) else body
        return f"{number} 0 R"

    def number(self) -> int:
        self._last += 1
        return self._last

    def add(self, body: str | bytes) -> str:
        return self.put(self.number(), body)

    def finished(self, root: str, info: str) -> bytes:
        parts, offset, entries = [_HEADER], len(_HEADER), self._entries
        for number, body in self.objects.items():
            entries[number] = _ENTRY.pack(1, offset, 0)
            parts += (head := b"%d 0 obj\n" % number), body, _END
            offset += len(head) + len(body) + len(_END)
        last = self.number()
        entries[0], entries[last] = _ENTRY.pack(0, 0, 0xFFFF), _ENTRY.pack(1, offset, 0)
        places = b"".join(map(entries.__getitem__, range(last + 1)))
        # Each compressed page ends with its own checksum, and the last object names the document.
        key = md5(
            b"".join([places, *[body[-24:] for body in self.objects.values()], parts[-2]]), usedforsecurity=False
        ).hexdigest()
        table = stream(
            zlib.compress(places, 1),
            f"/Type/XRef/Size {last + 1}/W[1 4 2]/Root {root}/Info {info}/ID[<{key}><{key}>]",
        )
        return b"".join([*parts, b"%d 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (last, table, offset)])
