"""What a column's label says: its unit, its rate, and whether it holds time or a sample counter."""

import re

from host.files.units import quantity_of

_OTHER_UNITS = re.compile(
    r"[kcmuµμn]?(m|S|T|Pa|A|W|J|ohm|Ω|Hz)(/s(ec)?(\^?2|²)?)?|(?i:a\.?u\.?|(adc )?counts?|adc|no_units|bits?|lsb|raw"
    r"|bpm|mmhg|cmh2o|gauss|[°º] ?[cf]|deg ?[cf]|m?l/(s|min)|microsiemens?|samples?|n/kg|%\s?\w*|#|h+:mm:ss\S*)"
)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])\s*", re.DOTALL)
_RATE = re.compile(r"\s*[(\[@]\s*(\d+(?:[.,]\d+)?)\s*Hz\s*[)\]]?", re.IGNORECASE)
_TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "stamp", "datetime", "clock", "elapsed", "epoch"),
    *("zeit", "temps", "tiempo", "tempo", "tijd", "czas", "tid", "aika", "время", "时间", "時間", "시간"),
}
_COUNTER = re.compile(
    r"(sample|frame|packet|package|row|scan|reading)s?(index|idx|number|num|no|nr|count|counter|id)?"
    r"|subframe|n?seq|(rdt)?sequence|index|idx|counter|item|no|nr|n|i|unnamed0|.*headerseq"
)


def is_unit(text: str) -> bool:
    return quantity_of(text) is not None or _OTHER_UNITS.fullmatch(text) is not None


def split_label(label: str) -> tuple[str, str | None, float | None]:
    """Name, unit and rate. A unit in brackets leaves the name; one that is a word of it, as in force_N, stays."""
    label, rate_hz = label.translate(_WIDE_BRACKETS), None
    if (rate := _RATE.search(label)) and (shorter := _RATE.sub("", label, count=1).strip()):
        label, rate_hz = shorter, float(rate[1].replace(",", ".")) or None
    if bracketed := _BRACKETED.fullmatch(label):
        name, inside = bracketed[1], (bracketed[2] or bracketed[3] or "").strip()
        if is_unit(inside):
            return name or label, inside, rate_hz
    words = list(re.finditer(r"[^\s_,/]+", label))
    for word in words[1:][-3:]:
        # As the last word of a signal's name, "min" is the minimum.
        if quantity_of(label[word.start() :]) and (word[0].lower() != "min" or names_time(label[: word.start()], None)):
            return label, label[word.start() :], rate_hz
    return label, None, rate_hz


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def names_time(name: str, unit: str | None) -> bool:
    words = words_of(name)
    if quantity_of(unit) is not None:
        return quantity_of(unit) == "time"
    return bool(_TIME_WORDS.intersection(words)) or words in (["t"], ["ts"], ["x", "value"]) or time_unit(name) != ""


def time_unit(name: str) -> str:
    """The unit of time that a name holds as a word of its own, as in "millis" or "Timestamp (seconds passed)"."""
    words = [word for word in words_of(name) if word not in _TIME_WORDS]
    alone = len(words) == 1 or len(words) < len(words_of(name))
    return next((word for word in words if alone and quantity_of(word) == "time"), "")


def names_counter(name: str) -> bool:
    return name.strip() == "#" or _COUNTER.fullmatch(re.sub(r"[\W_]+", "", name.casefold())) is not None
