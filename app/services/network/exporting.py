"""Lists substations as a sheet that can be edited and sent back."""

from app.domain.access import Among
from app.domain.substation import Substation
from app.readers.substations.cells import cell_of
from app.readers.substations.rows import COLUMNS
from app.writers.table import Row, Table


def sheet_of(fleet: list[Substation], among: Among = None) -> Table:
    """`among` is what the caller's key reaches."""

    def row(substation: Substation) -> Row:
        settings = substation.settings.seen_by(among).model_dump(mode="json")
        return {"id": substation.id} | {name: cell_of(value) for name, value in settings.items()}

    return Table("substations", COLUMNS, map(row, fleet))
