"""Which encoding a text is in."""

import codecs
import re
from collections.abc import Sequence

from meanwatch._errors import MeanwatchError
from meanwatch.reading._notes import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Each East Asian code page, with the byte pairs of its punctuation, kana and everyday characters.
_EVERYDAY = {
    "cp932": ((0x8140, 0x9872),),
    "cp949": ((0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)),
    "gb18030": ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xC67E),),
    "euc_jp": ((0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3)),
}
_ALPHABETS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_WESTERN = re.compile(r"[À-ÖØ-Ýß-öø-ýšžŠŽœ€£¥°µ±§©®«»·×–—‘’“”„…‰™\xa0ºª]|(?<=m)[²³](?![a-z])")


def from_start(head: bytes, asked: str | None) -> tuple[str | None, int]:
    """The encoding if the user or the first bytes tell it, and the length of its byte-order mark."""
    if asked:
        try:
            b"\0\0\0\0".decode(asked, "replace")
        except (LookupError, ValueError):
            raise MeanwatchError(
                f"--encoding {quote(asked)} is not known. Try utf-8, utf-16, cp1252 or shift_jis."
            ) from None
        asked = codecs.lookup(asked).name.removesuffix("-sig")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    head = head[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    order = "le" if odd >= even else "be"
    if asked:
        return f"{asked}-{order}" if asked in ("utf-16", "utf-32") else asked, 0
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return f"utf-16-{order}", 0
    return None, 0


def as_utf8(head: bytes, asked: str | None) -> bytes:
    """The start of a text, as far as it can be read, to judge its format by."""
    encoding, mark = from_start(head, asked)
    return head[mark:].decode(encoding or "utf-8", "ignore").encode().replace(b"\r", b"\n")


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""


def is_western(data: bytes) -> bool:
    """Whether Windows-1252 gives accents and signs here and there, and not runs of them."""
    text = _decoded(data, "cp1252")
    high = len(re.findall(r"[^\0-\x7f]", text))
    in_runs = sum(map(len, re.findall(r"[^\0-\x7f]{3,}", text)))
    signs = len(re.findall(r"[‘’“”„…‰™][À-ÿ]|[À-ÿ][‘“„‰™]", text))  # how Shift JIS looks
    return high > 0 and len(_WESTERN.findall(text)) >= 0.95 * high and in_runs + signs <= 0.1 * high


def _everyday_share(data: bytes, encoding: str) -> float:
    pairs = [int.from_bytes(c.encode(encoding, "replace")) for c in _decoded(data, encoding) if c > "\x7f"]
    common = sum(any(low <= pair <= high for low, high in _EVERYDAY[encoding]) for pair in pairs)
    return common / len(pairs) if len(pairs) > 1 else 0.0


def non_ascii_fields(data: bytes) -> bytes:
    """The distinct fields that are not ASCII, which are all the evidence of a code page."""
    lines = [line for line in data.splitlines() if not line.isascii()][:5000]
    fields = (field for line in lines for field in re.split(rb'[,;\t"]', line) if not field.isascii())
    return b"\n".join(field[:2000] for field in list(dict.fromkeys(fields))[:500])


def from_content(data: bytes, names: Sequence[str]) -> str:
    """The likeliest encoding of text that is not valid UTF-8. The user's column `names` are evidence."""
    sample = non_ascii_fields(data)
    text = sample.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    good = [line for line in text.split("\n") if "\ufffd" not in line]
    if broken and len(good) >= text.count("\n") + 1 - len(good):
        return "utf-8"
    if accented := [name.casefold() for name in names if not name.isascii()]:
        for encoding in (*_EVERYDAY, *_ALPHABETS):
            if any(name in _decoded(sample, encoding).casefold() for name in accented):
                return encoding
    if is_western(sample):
        return "cp1252"
    best = max(_EVERYDAY, key=lambda encoding: _everyday_share(sample, encoding))
    if _everyday_share(sample, best) >= 0.9:
        return best
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=[*_ALPHABETS, *_EVERYDAY]).best()
    return found.encoding if found else "cp1252"
