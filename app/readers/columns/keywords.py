"""Lists the words that show what a column holds, in the languages that exports come in."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """Returns the words of a name in lower case, without accents and with single spaces between them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_]{2})(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", _without_accents(spaced).lower()))


def _without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


class Meaning:
    """A test of whether a name contains one of `words` and none of `unless`. A name without words gives `blank`."""

    def __init__(self, words: str, unless: str = "(?!)", *, blank: bool = False) -> None:
        self._blank = blank
        self._words, self._unless = (re.compile(rf"\b(?:{_without_accents(each)})\b") for each in (words, unless))

    def __call__(self, name: str) -> bool:
        words = words_of(name)
        if not words:
            return self._blank
        return bool(self._words.search(words)) and not self._unless.search(words)


TIME = Meaning(
    r"\w*(?:date|time|stamp|datum|zeit|tijd)\w*|ts|epoch|unix|day|dag|tag|fecha|hora|data|utc|serial|start|end"
)
END = Meaning(
    r"\w*end(?:ing|time|date)?|ende|\w+ende|he|to|until|bis|tot|eind\w*|fin|hasta|settlementdate",
    unless=r"start\w*|begin\w*|from|von|weekend|legend|trend",
)
START = Meaning(r"\w*start\w*|\w*begin\w*|from|von|van|debut|desde|hb")
YEAR, MONTH = (
    Meaning(r"^(?:year|yr|yyyy|jahr|jaar|annee|ano|anno)$"),
    Meaning(r"^(?:month|mo|mon|monat|maand|mois|mes|mese)$"),
)
DAY = Meaning(r"^(?:day|dy|dd|tag|dag|jour|dia|giorno|day of month)$")
HOUR = Meaning(
    r"hour\w*|\w+hour|hr|hh|he|hb|stunde|uur|heure|hora|ora|godzina|^h$|^time$",
    unless=r"\w*watt\w*|hourly|load|[km]wh?",
)
PERIOD = Meaning(
    r"\w*period[eo]?|interval|sp|slot|block|ptu|isp|position|quarter|half hour|viertelstunde", unless=r"minutes|length"
)
MINUTE = Meaning(r"^(?:minute|min|minuut|minuto)$")
ZONE = Meaning(r"^(?:time ?zone|tz|zeitzone|utc offset|offset)$")
ZONE_LABEL = Meaning(
    r"^(?:\w+ )?(?:time ?zone|tz|zeitzone|tijdzone|fuseau horaire|zona horaria|fuso horario|(?:utc|gmt|tz|time ?zone) "
    r"offset|offset (?:from|to) (?:utc|gmt))(?: h| hrs?| hours)?$"
)
UNIT = Meaning(r"^(?:units?|uom|einheit|eenheid|unite|unidad|unit of measure\w*|eng\w* units?)$")
QUALITY = Meaning(r"quality|status|qualitat|validity")
NO_VALUE = Meaning(r"^(?:n [ae]|na|nan|null|none)$|bad\w*|no data|timeout|error|fail\w*|invalid|missing", blank=True)
PUBLISHED = Meaning(r"publi\w+|creat\w+|updat\w+|issu\w+|export\w+|modif\w+|receiv\w+|insert\w+")
HALF_HOURS, QUARTER_HOURS = Meaning(r"settlement period|half hour|sp"), Meaning(r"ptu|isp|quarter|viertelstunde")
BAD = Meaning(r"bad|invalid|fail\w*|error|missing|ungultig|not valid")
SERIES = Meaning(
    r"id|\w*id|tag ?name|tag|\w*station|site|zone|meter|feeder|name|point|node|region|area|asset|channel|variable|"
    r"series|signal|transformer|location|circuit|device|parameter|mpan|nmi|ean|"
    r"zahlpunkt|country|stn",
    unless=r"time ?zone|(?:in)?valid|grid|humid|"
    r"(?:load|demand)(?! (?:area|zone|id|name))|value|[km](?:wh?|va)|week\w*|day|holiday|month",
)
COUNTER = Meaning(
    r"^(?:index|row|no|nr|n|unnamed 0|week|weekday|day of week|dow|holiday|interval minutes|lat\w*|lon\w*)$|"
    r"flag|quality|status"
)
LOAD = Meaning(
    r"load|demand|consumption|power|usage|last|verbrauch|leistung|belasting|consommation|demanda|consumo|value|"
    r"нагрузка|\w*(?:需要|実績|負荷|负荷|수요|부하)\w*"
)
NOT_MEASURED = Meaning(
    r"forecast\w*|predict\w*|prognose|prevision|limit|rating|capacity|price|reactive|factor|min|max|"
    r"\w*(?:予測|予想|预测|예측)\w*"
)
POWER_PLANTS = Meaning(r"hydro\w*|nuclear|coal|lignite|gas|ccgt|biomass|geothermal|wasserkraft|kernenergie|\w*kohle")
WIND_POWER = Meaning(
    r"wind (?:\w+ )?(?:generation|gen|power|output|production|energy|capacity|farms?|parks?|o(?:n|ff)shore)|"
    r"(?:o(?:n|ff)shore|embedded|generation) wind",
    unless=r"speed|m s|km h|mph",
)
GENERATION = Meaning(r"wind|solar|pv|photovolta\w+|generation|erzeugung|\w*(?:太陽光|風力|発電)\w*")
REGISTER = Meaning(r"register|cumulative|zahlerstand|meterstand|running total")
TOTAL = Meaning(r"\w*totals?|sum\w*|gesamt\w*|totaal|average|avg|mean|mittel\w*|min\w*|max\w*|count|peak")

OTHER_WEATHER = Meaning(
    r"cloud\w*|snow\w*|visibility|sunshine|uv|gusts?|wind ?dir\w*|weather|wmo|apparent|feels|soil|wet ?bulb|dni|dhi|"
    r"(?:direct|diffuse) (?:normal )?(?:radiation|irradiance)|precipitable|zenith|albedo|heat ?index\w*|wind ?chill\w*"
)
"""These weather variables are not stored, but must not be mistaken for load."""

WEATHER = {
    "dew_point": Meaning(r"dew ?(?:point|pt)\w*|dew|dwp[tcf]|td|taupunkt\w*|dauwpunt|d 2 ?m|露点\w*"),
    "temperature": Meaning(
        r"(?:air)?temp[cfk]?|\w*temperatu\w+|dry ?bulb[cf]?|t ?2 ?m|tair|t air|tmp[cf]?|tt tu|気温|气温|기온",
        unless=r"apparent|feels|soil|wet|dew\w*|oil|winding|transformer|water|sea|module|panel|min|max|effective",
    ),
    "irradiance": Meaning(
        r"irradia\w+|radiation|ghi|\w*strahlung|\w*straling|insolation",
        unless=r"direct|diffuse|dni|dhi|terrestrial|tilted|clear\w*",
    ),
    "wind_speed": Meaning(
        r"wind|wind ?speed\w*|wspd|sknt|ws|windgeschwindigkeit|windsnelheid",
        unless=r"dir\w*|gusts?|chill|generation|power|deg\w*|bearing",
    ),
    "humidity": Meaning(
        r"humidity|hum|rf tu|rh|rhum|relh|\w*feuchte|\w*feuchtigkeit|\w*vochtigheid|humedad|humidite",
        unless=r"specific|absolute",
    ),
    "pressure": Meaning(r"pressure|press?|mslp?|\w*druck|luchtdruk|pression", unless=r"vapou?r"),
    "precipitation": Meaning(
        r"precip\w*|prcp|rain\w*|niederschlag\w*|neerslag",
        unless=r"probability|prob|chance|type|hours|duration|precipitable|daily|weekly|monthly|yearly|today",
    ),
}
RATE = Meaning(r"\w*rate|intensity|intensitat|(?:mm|cm|in|inch|inches) (?:per )?(?:h|hr|hour)")
