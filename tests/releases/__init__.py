"""What each release offered and stored, in a folder of its own that never changes again."""

from pathlib import Path

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/openapi.json"))
