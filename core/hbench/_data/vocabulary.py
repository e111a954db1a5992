"""The words that agencies use in headings and cells, in lower case and without accents."""

import re
import unicodedata


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def normalised(text: str) -> str:
    """Lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    return "".join(each for each in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(each))


def tokens(heading: str) -> list[str]:
    """The words of a heading, up to any bracket: "QCode (1-5)" gives q and code."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading[:200])
    return re.findall(r"[^\W\d_]+", re.split(r"(?<=.)[(\[]", normalised(spaced))[0])


def mentions(heading: str, known_words: frozenset[str]) -> bool:
    return not known_words.isdisjoint(tokens(heading))


# English, German, French, Spanish, Italian, Portuguese, Dutch, Scandinavian and Chinese.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari 一月",
    "february februar fevrier febrero febbraio fevereiro februari 二月",
    "march marz maerz mrz mars marzo marco maart mrt marts 三月",
    "april avril abril aprile 四月",
    "may mai mayo maggio maio mei maj 五月",
    "june juni juin junio giugno junho 六月",
    "july juli juillet julio luglio julho 七月",
    "august aout agosto augustus augusti 八月",
    "september septembre septiembre settembre setembro 九月",
    "october oktober octobre octubre ottobre outubro 十月",
    "november novembre noviembre novembro 十一月",
    "december dezember decembre diciembre dicembre dezembro desember 十二月",
)
MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4], f"{number}月")
    if spelling != "jui"  # juin or juillet
}
WEEKDAYS = _set("mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday")

# Headings of the parts of a time.
PARTS = {
    "year": _set("year yr yyyy yy jahr annee ano anno jaar ar rok 年 年份"),
    "month": _set("month mnth mon mo mm monat mois mes mese maand manad 月 月份"),
    "week": _set("week wk kw woche semaine semana"),
    "day": _set("day dy dd tag jour dia giorno dag 日"),
    "hour": _set("hour hr hh hhmm time stunde heure hora ora uur 时 小时"),
    "minute": _set("minute min mi mm mn minuto 分"),
}
DAY_OF_YEAR = _set("doy jday yday julian")
ZONE = _set("tz timezone zone zeitzone")
DATE = _set(
    "date dates datetime timestamp time tm dt datum zeit zeitstempel zeitpunkt fecha data dato tid tidspunkt period "
    "yyyymmdd yyyymm 日期 时间 年月 年月日"
)
TIME = DATE.union(PARTS["year"], PARTS["month"], PARTS["day"]) - {"mm"}
CALENDAR = (TIME | PARTS["hour"] | DAY_OF_YEAR | _set("minute week weekday wy quarter season epoch unix")) - {"data"}

CALENDAR_QUALIFIERS = _set("water of hydrological calendar decimal")  # as in "water year"
TEN_DAY = r".*(?:旬|dekad|d[eé]cad[ae]|ten.?da(?:y|ily)|\b10.?da(?:y|ily)).*"

# Headings of columns that are not measurements.
FLAG = _set(
    "flag flags qc qa qual quality qualifier qcode code cd sym symbol symbole status statut grade approval "
    "interpolation kvalitet korrigert kontrollert qualitat qualite"
)
SERIES = _set(
    "id station stn site gauge gage staid stationsnummer stationsname messstelle estacion estacao param parameter "
    "parametre variable grandeur stcd 站号 站名 站码"
)
VERSION = _set("consistencia consistency diaria")  # the higher number marks the checked row, or the daily mean
LABEL = SERIES | _set("no nr num number n index idx row record unnamed x t lat latitude lon long longitude 序号")
FLOW = _set("q flow streamflow discharge runoff inflow abfluss durchfluss debit caudal vazao portata 流量 径流")
# Headings that are measurements even if their values never change.
MEASUREMENT = FLOW | _set(
    "h w p level stage height value rain rainfall precipitation prcp wasserstand wert hauteur valeur nivel valor 水位"
)

SUMMARY = (
    r"(?:grand |annual |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|median|mittel(?:wert)?|moyenne|promedio|"
    r"min(?:imum)?|max(?:imum)?|count|std|annual|合计|总计|平均|最大|最小)(?:[ .:].*)?"
)
SPREADSHEET_ERRORS = _set("#n/a #nv #div/0! #value! #ref! #num! #name? #null! #wert!")
USGS_CONDITIONS = _set("ice eqp ssn bkw dis mnt rat fld dry zfl pr pmp tst")
MISSING = (
    _set("na n/a n.a. n.a <na> nan -nan nat null none nil nd n.d. n/d nr m missing miss gap nodata \\n")
    | _set("lücke luecke fehlt fehlwert lacune s/d 缺测 缺")
    | {"no data", "not available"}
    | SPREADSHEET_ERRORS
    | USGS_CONDITIONS
)
MISSING_MARKS = r"[-–—*?./_]+"

# What a row of units or formats holds below a header.
UNIT = (
    r"[(\[].*[)\]]|\d+[sdn]|[-=_:]+|%|°\s?[cf]|deg\s?[cf]|[mck]?m|ft|feet|in|cfs|cms|cumecs?|ml|masl|m a\.?s\.?l\.?|"
    r"units?|avg|smp|tot|.{0,6}(?:m|ft)\^?[23²³].{0,6}|\S{1,8}\s?/\s?(?:s|sec|d|day|h|hr|month|yr|a)"
)
