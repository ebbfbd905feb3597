"""What the headings and the words of catalogues mean."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.magnitudes import scale_name
from zonation.io import coordinates
from zonation.io.catalogues.options import DateOrder, sample_of
from zonation.io.headings import (
    LENGTH_WORDS,
    Fit,
    Term,
    folded,
    is_about_a_quantity,
    name_words,
    words_of,
)
from zonation.io.tables.table import Table
from zonation.numerals import number


def _words(text: str) -> list[str]:
    return list(map(folded, text.split()))


FILLERS = coordinates.FILLERS | set(LENGTH_WORDS)
TERMS = coordinates.TERMS | {
    "depth": Term(
        """depth depthkm dep depths evdp hypodepth profundidade? profondeur profondità prof tiefe
        herdtiefe diepte derinlik kedalaman glebokosc hloubka adancime dypi глубина глуб βάθος
        (震源)?深度 (震源の)?深さ 깊이""",
        FILLERS,
        r"dept|deep|dpth|^(f|foc|ev|eq|h|hyp|hypo)?dep(km|m)?$|prof[ou]|tiefe|глуб|深",
    ),
    "magnitude": Term(
        """magnitude mag magnitud[oa]? magnitudine magn xm primary prefmag büyüklük stärke staerke
        kekuatan richter магнитуда μέγεθος 震[级級] [规規]模 マグニチュード 규모
        mag(nitude)?[0-9]""",
        FILLERS,
        r"^mag|mag(nitud.?)?\d?$|^m$|магнит|震级|震級",
    ),
    "magnitude_type": Term(
        """(mag(nituden?)?|m)(type?|scale|unit) magt (type|tipo)mag(nitud[eo]?)? büyüklüktipi
        типмагнитуды 震级类型""",
        FILLERS,
    ),
    "event_type": Term(
        """(event|ev|e)type et typeevent typed?événement tipoevento ereignistyp типсобытия
        事件类型""",
        FILLERS,
    ),
    # These three have no fillers: "depth, type" and "origin id" are about something else.
    "type": Term("type tipo typ tip tür тип τύπος 类型"),
    "remark": Term(
        """status evaluationstatus description (event)?locationname place location region remarks?
        comments?"""
    ),
    "identifier": Term(
        """eventid evid publicid eqid unid id identifier eventcode event evento idevento depremkodu
        cuspid"""
    ),
    "excluded": Term("excluded"),
    # A column of dates or of times of day is also known by its values, under any heading.
    "date": Term(
        """date datetime timestamp datetimestamp isotime fecha(y?hora)? data(e?h?ora)?
        date(et)?heure datum(zeit|uhrzeit|tijd)? (olus)?tarihi? tarihsaat tanggal tgl дата(и?время)?
        ημερομηνία (发震)?日期(时间)? 年月日 日付 (地震の)?(発生)?日時 (地震の)?発生日 날짜
        dec(imal)?year epoch""",
        FILLERS,
    ),
    "time": Term(
        """time origintime ot timeofday hora ora heure zeit uhrzeit herdzeit tijd timi tempo tiempo
        saat zaman oluszamani waktu jam czas время(вочаге)? χρόνος(γένεσης)? ώρα
        (发震|地震|発震|(地震の)?発生)?[时時][间間刻] (발생)?시각 utc[0-9]* gmt
        (time)?h[hr]m[mn](s+|sec)?""",
        FILLERS,
    ),
    **{
        quantity: Term(names, FILLERS)
        for quantity, names in {
            "year": """year yr yyyy yy iyr año anio anno année an jahr jaar yıl tahun rok год έτος
                年 년""",
            "month": "month mon mo imon mes mese mois monat maand ay bulan месяц μήνας 月 월",
            "day": "day dy da dd dia giorno jour tag dag gün hari день число ημέρα 日 일",
            "hour": "hours? hr hh stunde uur часы? 时 時 시",
            "minute": "minutes? min minutos? minuti minuut dakika menit минута мин 分 분",
            "second": """seconds? secs? ss segundos? seg second[oie] sekunde sek saniye detik
                секунда сек 秒 초""",
            "intensity": """intensity intensidade? intensité intensität? mmi mmiint io i0 imax
                maxint inten интенсивность 烈度 最大震度""",
        }.items()
    },
}
# Magnitude scales, in the order in which they stand in for moment magnitude.
SCALES = _words(
    """mw mww mwc mwr mwb mwp ms ms20 msz ms7 mlh mj mjma ml mlv mwa mn mblg mlg mb mbb mpsp mpv
    md mc"""
)

MONTHS = {
    name: month
    for month, names in enumerate(
        (
            "jan janv january januar janvier ene enero gen gennaio janeiro januari ocak янв января",
            "feb february februar fév févr février febrero febbraio fev fevereiro februari şubat "
            "фев февраля",
            "mar march mär märz mrz mars marzo março maart mrt maret mart мар марта",
            "apr april avr avril abr abril aprile nisan апр апреля",
            "may mai mayo mag maggio maio mei mayıs май мая",
            "jun june juni juin junio giu giugno junho haziran июн июня",
            "jul july juli juil juillet julio lug luglio julho temmuz июл июля",
            "aug august aoû août ago agosto augustus agustus agu ağustos авг августа",
            "sep sept september septembre septiembre set settembre setembro eylül сен сентября",
            "oct october okt oktober octobre octubre ott ottobre out outubro ekim окт октября",
            "nov november novembre noviembre novembro kasım ноя ноября",
            "dec december dez dezember déc décembre dic diciembre dicembre dezembro des desember "
            "aralık дек декабря",
        ),
        1,
    )
    for name in _words(names)
}
# Words in a date that carry no part of it.
DATE_FILLERS = set(
    _words(
        """t at of de del st nd rd th h m s hrs uhr um à г ad ce 年 月 日 時 时 分 秒
        년 월 일 시 분 초 mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday
        thursday friday saturday sunday"""
    )
)
# Hours ahead of UTC. CST, IST, BST and AST each name several zones, so they are not settled.
ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "tu", "wet"), 0.0),
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "trt": 3,
    "msk": 3,
    "wib": 7,
    "wita": 8,
    "wit": 9,
    "awst": 8,
    "pht": 8,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "hst": -10,
    "akst": -9,
    "akdt": -8,
    "pst": -8,
    "pdt": -7,
    "mst": -7,
    "mdt": -6,
    "cdt": -5,
    "est": -5,
    "edt": -4,
}
UNSETTLED_ZONES = {
    "ist": ("Asia/Kolkata (+05:30)", "Asia/Jerusalem (+02:00)", "Europe/Dublin (+01:00)"),
    "cst": ("Asia/Shanghai (+08:00)", "America/Chicago (-06:00)", "America/Havana (-05:00)"),
    "bst": ("Europe/London (+01:00)", "Asia/Dhaka (+06:00)"),
    "ast": ("America/Puerto_Rico (-04:00)", "Asia/Riyadh (+03:00)"),
}

# Event types as QuakeML and the ISC, Kandilli and Californian bulletins spell them.
EARTHQUAKE_TYPE = re.compile(
    r"earthquake|tectoni|induced|triggered|seisme|sismo|terremoto|erdbeben|deprem|землетрясение"
    r"|reservoir loading|fluid (injection|extraction)"
    r"|天然地震|^(eq|[ksfd]e|le|re|ts|[ks]i|uk|not reported|outside of network interest)$"
)
OTHER_TYPES = {
    "qb": "quarry blast",
    "ex": "explosion",
    "nt": "nuclear explosion",
    "sn": "sonic boom or nuclear explosion",
    "kn": "nuclear explosion",
    "sh": "survey shot",
    "th": "thunder",
    "bc": "building collapse",
    "ls": "landslide",
    "rs": "rockslide",
    **dict.fromkeys(("km", "sm", "kh", "kx", "sx"), "explosion"),
    **dict.fromkeys(("kr", "sr"), "rock burst"),
}
OTHER_TYPE = re.compile(
    r"blast|explos|quarry|nuclear|burst|collapse|slide|avalanche|sonic|acoustic|meteor|thunder"
    r"|crash|ice ?quake|eruption|mining|debris|noise|anthropogenic|other event|road cut"
    r"|atmospheric|lahar|pyroclastic|rocket|artillery|calving|frost quake|rock ?fall"
    r"|not (existing|locatable)|duplicate|deleted|carriere|sprengung|esplosione|voladura|patlatma"
    r"|взрыв|爆破|爆炸|塌陷|矿震|非天然"
)
# What a free remark must say for an event to be left out: "Quarry Hill" is only a place.
OTHER_IN_REMARK = re.compile(
    r"^(?:(?:probable|possible|suspected) )?((?:quarry |mine |mining )?(?:blast|explosion))\b"
    r"|^(deleted|rejected|duplicate)$"
)


# What a heading says: the quantity, and any scale, time zone or order of a date.

# A letter or two make the least sure of headings.
LETTER = Fit.ALIKE + 1
_LETTERS = {"x": "longitude", "y": "latitude", "m": "magnitude", "м": "magnitude"}
_LETTERS |= dict.fromkeys(("z", "h", "dp", "der"), "depth")
# These headings name a part of the time only where they follow the part before it.
SHORT_PARTS = {
    "year": ("month", {"m", "mm"}),
    "month": ("day", {"d", "j"}),
    "day": ("hour", {"h", "ho", "std"}),
    "hour": ("minute", {"m", "mm", "mn", "mi"}),
    "minute": ("second", {"s", "se"}),
}
_ORDERS: dict[DateOrder, str] = {
    "ymd": r"[yaj]{2,4}\W?m{2,3}\W?[dt]{2}",
    "dmy": r"[djt]{2}\W?m{2,3}\W?[yaj]{2,4}",
    "mdy": r"m{2,3}\W?dd\W?y{2,4}",
}
_SCALE_WORDS = {"moment": "Mw", "momento": "Mw", "local": "ML", "duration": "Md"}
_DECORATED_SCALE = re.compile(
    rf"(?:pref|mag|new|final|eq?|proxy)?({'|'.join(SCALES)})"
    r"(?:\d+|e|eq|equiv|g|h|hom\w*|uni\w*|proxy|final|pref|conv|est|calc|new|mag|star)?"
)


@dataclass(frozen=True)
class Meaning:
    quantity: str  # "" if none is known
    rank: tuple[int, int] = (Fit.WHOLE, 0)  # lower is surer; a `Fit` or LETTER comes first


def meanings(headings: list[str]) -> list[Meaning]:
    found = [_meaning(heading) for heading in headings]
    keys = ["".join(name_words(heading)) for heading in headings]
    for at, (key, after) in enumerate(zip(keys, [*keys[1:], ""], strict=False)):
        before = found[at - 1].quantity if at else ""
        part, spellings = SHORT_PARTS.get(before, ("", set()))
        if key in spellings:
            found[at] = Meaning(part, (LETTER, 0))
        elif key == "y" and after in ("m", "mm", "mo"):
            found[at] = Meaning("year")
        elif key == "mm" and (before == "day" or after == "dd"):
            found[at] = Meaning("month")
        elif found[at].quantity == "time" and _meaning(after).quantity == "minute":
            found[at] = Meaning("hour")  # one word serves for both in many languages
    return found


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> Meaning:
    if _plain_scale_in(heading) and not is_about_a_quantity(heading):
        return Meaning("scale")
    matches = ((term.match(heading, alike=False), name) for name, term in TERMS.items())
    if found := [(match, name) for match, name in matches if match]:
        match, quantity = min(found)
        return Meaning(quantity, match)
    words = name_words(heading)
    if date_order_in(heading) and len(words) <= 7 and not re.search("updat|modif", folded(heading)):
        return Meaning("date", (Fit.PADDED, 0))
    if words and words[0] in _LETTERS and FILLERS.issuperset(words[1:]):
        return Meaning(_LETTERS[words[0]], (LETTER, len(words)))
    return Meaning("")


def heading_score(cells: list[str]) -> int:
    """How many of a catalogue's quantities these cells name, if they name at least three."""
    named = {meaning.quantity for meaning in meanings(cells[:500])} - {"", "remark", "type"}
    return len(named) if len(named) >= 3 else 0


def opening_score(text: str) -> int:
    """How much a file's first lines look like a catalogue's headings, with any separator."""
    lines = (line for line in text.splitlines()[:100] if not line.isascii())
    return max((heading_score(re.split(r"[,;|\t]| {2,}", line)) for line in lines), default=0)


def _plain_scale_in(heading: str) -> str:
    """The scale, as it is spelled, of a heading such as "Mw", "Magnitude (ML)" or "M_w"."""
    text = re.split(r"(?i)[ _-]from[ _-]", heading)[0]
    for words in (re.findall(r"[^\W_]+", text), words_of(text)):
        core = [
            word
            for word in words
            if folded(word) not in FILLERS and not TERMS["magnitude"].match(word, alike=False)
        ]
        for scale in (*(core if len(core) == 1 else ()), "".join(words)):
            if scale.lower() in SCALES:
                spelled = re.search(scale, text, re.IGNORECASE)
                return spelled[0] if spelled else scale
    return ""


@lru_cache(maxsize=4096)
def scale_in(heading: str) -> str:
    """The scale of a heading, also of "PREFMW", "Ms1", "mb_ISC" or "Moment magnitude"."""
    if scale := _plain_scale_in(heading):
        return scale
    words = words_of(heading)
    # "Mw_from_ML" and "ML2Mw" are both Mw.
    made = re.split(r"2(?= ?m)|\bto\b|\bfrom\b.*", " ".join(words))
    for word in (made[-1] or made[0]).split():
        if word in _SCALE_WORDS and any(each.startswith("mag") for each in words):
            return _SCALE_WORDS[word]
        if form := _DECORATED_SCALE.fullmatch(word):
            return scale_name(form[1])
    return ""


def date_order_in(heading: str) -> DateOrder | None:
    text = folded(heading)
    return next((order for order, form in _ORDERS.items() if re.search(form, text)), None)


def zone_in(heading: str) -> str | None:
    """The time zone of a heading, as an option spells it; "local" if it says no more than that."""
    text = folded(heading)
    if offset := re.search(r"(?:utc|gmt) ?([+-])([01]?\d)(?::?([0-5]\d))?", text):
        return f"{offset[1]}{int(offset[2]):02d}:{offset[3] or '00'}"
    if re.search(r"北京时间|philippine|time[ _]pht?$", text):
        return "+08:00"
    words = words_of(heading)
    for word in words:
        if word in ZONES and word != "z":
            return f"{int(ZONES[word]):+03d}:00" if ZONES[word] else "UTC"
    is_local = {"local", "lokal", "locale", "ortszeit", *UNSETTLED_ZONES} & set(words)
    return "local" if is_local else None


# Columns under unknown headings, which their values and their names give away together.
# Neither is enough alone: "DepthErr" holds small numbers too, and "MdpN" begins like Md.


# The range that nine in ten of a quantity's values lie in. Depths may be metres, or heights.
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "depth": (-800_000, 800_000),
    "magnitude": (-3, 10),
}
_LEADING_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(?= ?[^\d]{0,6}$)")


def resembles(table: Table, column: int, quantity: str) -> bool:
    """Whether a column's heading and values both suggest the quantity."""
    heading = table.headings[column]
    if quantity != "magnitude":
        return bool(TERMS[quantity].match(heading)) and could_hold(table, column, quantity)
    is_named = scale_in(heading) or TERMS[quantity].match(heading)
    return bool(is_named and could_hold(table, column, quantity) and has_fractions(table, column))


def could_hold(table: Table, column: int, quantity: str) -> bool:
    """Whether a column has the values of the quantity, and its heading does not say otherwise."""
    heading, values = table.headings[column], _sample(table, column)
    if is_about_a_quantity(heading):
        return False
    if quantity == "magnitude":
        values = values[(values != 0) & ~(values <= -9) & ~np.isin(values, (99, 99.9, 999))]
        is_measured = has_fractions(table, column) or scale_in(heading)
        if not is_measured or 2 * (values >= 1).sum() < values.size:  # Errors are small.
            return False
    low, high = _RANGES[quantity]
    # Flags are 0 or 1.
    return bool((np.abs(values) > 1).any() and ((values >= low) & (values <= high)).mean() >= 0.9)


def numbers_records(table: Table, column: int) -> bool:
    values = _sample(table, column)
    return bool(values.size >= 10 and (np.diff(values) > 0).all())


def has_fractions(table: Table, column: int) -> bool:
    """Counts and codes have none."""
    return bool((_sample(table, column) % 1 > 0).any())


def _sample(table: Table, column: int) -> Floats:
    found = map(_LEADING_NUMBER.match, sample_of(table, column))
    return np.array([number(each[0]) if each else np.nan for each in found])
