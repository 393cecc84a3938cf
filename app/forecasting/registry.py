"""The kinds of model, by name."""

from pydantic import ValidationError

from app.domain.substation import Options
from app.forecasting.gp.blend import BlendedGP
from app.forecasting.model import Model
from app.forecasting.naive import SeasonalNaive

MODELS: dict[str, type[Model]] = {kind.name: kind for kind in (BlendedGP, SeasonalNaive)}


def check_model(field: str, name: str, options: Options) -> None:
    """Raises a ValueError, with the choices, for a model or an option that does not exist."""
    if name not in MODELS:
        raise ValueError(f"{field}: there is no model {name!r}. Use one of {', '.join(MODELS)}.")
    schema = MODELS[name].options_schema
    try:
        schema.model_validate(options)
    except ValidationError as error:
        fault = error.errors()[0]
        choices = ", ".join(schema.model_fields) or "none"
        raise ValueError(f"{field}_options.{fault['loc'][0]}: {fault['msg']}. Options of {name}: {choices}.") from None
