"""The one place that decodes users' files."""

import codecs
import logging
import os
import unicodedata
from pathlib import Path

from mixanneal.data.code_pages import likely_code_page
from mixanneal.problem.errors import ModelError, Place, did_you_mean, printable

MOST_BYTES = 512 << 20

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_SAMPLE_BYTES = 4096


def read_bytes(file: str) -> bytes:
    try:
        with open(file, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > MOST_BYTES
            content = b"" if too_large else stream.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(f"there is no file '{file}'", hint=_similar_file(Path(file))) from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read '{file}': {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > MOST_BYTES:
        hint = "is it the right file? From Python, data of any size can be given as NumPy arrays"
        raise ModelError(f"'{file}' is larger than {MOST_BYTES >> 20} MB", hint=hint)
    return content


def read_text(path: str | os.PathLike[str]) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or a Windows code page, as tidy text."""
    file = os.fspath(path)
    content = read_bytes(file)
    encoding = _encoding(content)
    text = tidy(content.decode(encoding, errors="replace"))
    if "\0" in text:
        raise ModelError(f"'{file}' is not a text file", hint="save it as plain text in UTF-8")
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
    """Tells the user of a choice that a reader had to make. Unless logging is set up, on standard error."""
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
