"""Which Windows code page a file is in, when it is not Unicode. The file itself does not say."""

import re

_WESTERN = "cp1252"
_OTHERS = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gb2312",
    "euc_kr",
    "big5",
)
_SAMPLE_WORDS = 2000
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# Other alphabets, read as Western, show as runs of accents or as signs inside words.
_GARBLED = re.compile(r"[^\0-\x7f]{3}|[\x80-\x9f¡-³¶-¿\xd7÷][a-z]{2}|[a-z][£¥¯±¹¼½¾¿\xd7÷]|[a-z][³][a-z]")
_UTF8_LETTER = re.compile(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf]|[\xc3-\xc5][\x80-\xbf][a-z]")


def likely_code_page(content: bytes) -> str | None:
    """None if no code page fits, or if part of the text is UTF-8, which any code page would garble."""
    if _UTF8_LETTER.search(content):
        return None
    sample = b" ".join(list(dict.fromkeys(_WORD.findall(content)))[:_SAMPLE_WORDS])
    western = _decodes(content, _WESTERN)
    if western and not _GARBLED.search(sample.decode(_WESTERN)):
        return _WESTERN

    from charset_normalizer import from_bytes

    fitting = [page for page in (_WESTERN, *_OTHERS) if _decodes(content, page)]
    best = from_bytes(sample, cp_isolation=fitting).best() if fitting else None
    return str(best.encoding) if best else _WESTERN if western else None


def _decodes(content: bytes, page: str) -> bool:
    try:
        content.decode(page)
    except UnicodeDecodeError:
        return False
    return True
