"""The message definitions in scripts/messages, as one PX4 release has them."""

from pathlib import Path

PX4_RELEASES = ("1.14", "1.15", "1.16", "1.17", "1.18")
_MESSAGES = Path(__file__).resolve().parents[1] / "messages"


def definitions(package: str, release: str) -> dict[str, list[str]]:
    """Map each message's name to its lines: "type name" for a field, "type NAME=value" for a constant."""
    found = {}
    for file in sorted((_MESSAGES / package).glob("*.msg")):
        lines = (line.partition("#") for line in file.read_text().splitlines() if line)
        found[file.stem] = [text.strip() for text, _, only in lines if not only or release in only.split()]
    return found
