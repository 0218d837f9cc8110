"""The one place that decodes users' files."""

import codecs
import logging
import os
import unicodedata
from pathlib import Path

from mixanneal.data.code_pages import likely_code_page
from mixanneal.problem import limits
from mixanneal.problem.errors import ModelError, Place, did_you_mean, printable

# The byte-order mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_SAMPLE_BYTES = 4096
_CHUNK_BYTES = 1 << 20


def read_bytes(file: str) -> bytes:
    most = limits.FILE_BYTES.most
    try:
        with open(file, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > most
            content = bytearray()
            while not too_large and (chunk := stream.read(_CHUNK_BYTES)):  # a pipe does not tell its size
                content += chunk
                too_large = len(content) > most
    except FileNotFoundError:
        raise ModelError(f"there is no file '{file}'", hint=_similar_file(Path(file))) from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read '{file}': {getattr(error, 'strerror', error)}") from None
    if too_large:
        raise limits.FILE_BYTES.refusal(
            f"'{file}' has too many bytes", advice="check that it is the right file"
        )
    return bytes(content)


def read_text(path: str | os.PathLike[str]) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or a Windows code page, as tidy text."""
    file = os.fspath(path)
    content = read_bytes(file)
    encoding = _encoding(content)
    # The beginning gives most binary files away, and is quick to decode.
    for part in (content[:_SAMPLE_BYTES], content):
        text = part.decode(encoding, errors="replace")
        if "\0" in text:
            raise ModelError(f"'{file}' is not a text file", hint="save it as plain text in UTF-8")
    text = tidy(text)
    try:
        content.decode(encoding)
    except UnicodeDecodeError as error:
        offset = len(tidy(content[: error.start].decode(encoding)))
        unmarked = encoding == "UTF-8" and not content.startswith(codecs.BOM_UTF8)
        page = likely_code_page(content) if unmarked else None
        if page is None:
            place = place_at(file, text, offset)
            raise ModelError(
                f"this character is not valid {encoding}", place, "save the file as UTF-8"
            ) from None
        text = tidy(content.decode(page))
        place = place_at(file, text, offset)
        sample = place.text[max(0, place.column - 20) : place.column + 20]
        warn(f"{place}: not UTF-8, so read as {page}; if '{sample}' is wrong, save the file as UTF-8")
    return text


def warn(message: str) -> None:
    """Tells the user of a guess that a reader made. It goes to standard error unless logging is set up."""
    logging.getLogger("mixanneal").warning("warning: %s", printable(message))


def tidy(text: str) -> str:
    """Text without a byte-order mark, with one kind of line end and one spelling of each accent."""
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def place_at(file: str, text: str, offset: int) -> Place:
    """The place of one character of a text."""
    line_start = text.rfind("\n", 0, offset) + 1
    line = text[line_start:].partition("\n")[0]
    return Place(file, text.count("\n", 0, offset) + 1, offset - line_start + 1, 1, line)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return "UTF-8"


def _similar_file(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except OSError:
        return None
