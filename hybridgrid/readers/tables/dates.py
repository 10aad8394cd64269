"""Dates and times as people spell them. Times here are whole seconds since 1970."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from hybridgrid.common.errors import InputError
from hybridgrid.readers.tables.units import squash
from hybridgrid.readers.wording import option

HOUR = 3600
DAY = 24 * HOUR
NO_TIME = np.iinfo(np.int64).min
TYPICAL_YEAR = 2001
YEARS = range(1800, 2200)

# English, German, French, Spanish, Portuguese, Italian and Dutch, by their first letters.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt|mae",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|dic",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONES |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5}
_ZONES |= {"cst": -6, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11}
# China's CST is not Chicago's, nor the Philippines' PST California's.
_SHARED_LETTERS = ("cst", "est", "pst")
_ZONE_LETTERS = re.compile(r"(?<![a-z])[a-z]{2,3}t$", re.IGNORECASE)

ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_SPLIT = re.compile(
    r"(\d{8})[:T_ ]?(\d\d.*)"
    r"|(.*?\d.*?)(?:[\s,_]+|(?<=\d)[Tt])(\d\d?(?:[:h]\d\d|\.\d\d(?:\.\d\d)?$| ?[apAP][mM]).*)"
    r"|(\d{4}-\d\d-\d\d)[ Tt](\d\d(?:\d\d)?)"
)
_TIME = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:h|uhr)?\s*(?:([ap])\.? ?m\.?)?\s*"
    r"(?:([a-z]{1,4})?\s*(?:([-+])(\d\d?):?(\d\d)?)?)"
)
_RANGE_END = re.compile(r"\s+(?:-|–|to)\s+\d.*|–\d.*")
_STAMP_RANGE_END = re.compile(r"\s+(?:-|–|to)\s+\d.*|(?<=\d)/\d{4}-\d\d-\d\dT.*")


@dataclass
class Stamps:
    """Times as written. NO_TIME marks a row without one."""

    wall_s: np.ndarray
    utc_offset_s: np.ndarray | None = None
    zone: str | None = None
    counts_to_24: bool = False  # midnight is written 24:00, so stamps end their intervals
    lacks_year: bool = False
    remark: str | None = None  # a choice made in reading them


def month_number(word: str) -> int | None:
    word = squash(word)
    return next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, word)), None)


def parse_stamps(
    dates: np.ndarray, times: np.ndarray | None, order: str | None, place: Callable[[int], str]
) -> Stamps:
    """Stamps from text: dates with their times, or with the times in a second array."""
    if times is None and order in (None, "ymd") and (iso := _parse_iso(dates)) is not None:
        return Stamps(iso)
    cells = [_text(cell) for cell in dates]
    if any(_STAMP_RANGE_END.search(cell) for cell in (cells[0], cells[len(cells) // 2], cells[-1])):
        cells = [_STAMP_RANGE_END.sub("", cell) for cell in cells]
    day_texts, time_texts = _split(cells)
    day_codes, days = pd.factorize(np.array(day_texts, object))
    time_codes, clocks = pd.factorize(np.array(time_texts, object) if times is None else times)
    stamps = _parse_days(list(days), day_codes, order, place)
    dated = stamps.wall_s != NO_TIME
    if zone := _local_zone(clocks):
        clocks = np.array([re.sub(rf"(?i)\s*{zone}$", "", text) for text in clocks], object)
    parsed = [parse_time(text) for text in clocks]
    unread = np.array([each is None for each in parsed])[time_codes] & dated
    if unread.any():
        row = int(unread.argmax())
        raise InputError(
            f"{place(row)}: '{clocks[time_codes[row]]}' is not a time of day. "
            "Write stamps like 2024-01-31 13:00."
        )
    seconds, offsets = np.array([each or (0, np.nan) for each in parsed], float)[time_codes].T
    stamps.wall_s[dated] += seconds[dated].astype(np.int64)
    stamps.counts_to_24 = bool((seconds == DAY).any() and not (seconds[dated] == 0).any())
    zoned = ~np.isnan(offsets)
    if zoned.any():
        if (dated & ~zoned).any():
            raise InputError(
                f"{place(int((dated & ~zoned).argmax()))}: this stamp has no UTC offset, but "
                "others have. Write them all one way."
            )
        stamps.utc_offset_s = np.nan_to_num(offsets).astype(np.int64)
    return stamps


def _local_zone(clocks: np.ndarray) -> str | None:
    """The letters after every time, if they say only that it is some place's standard time."""
    endings = {found[0].lower() for text in clocks if (found := _ZONE_LETTERS.search(text))}
    zone = endings.pop() if len(endings) == 1 else None
    if zone is None or zone.endswith("dt"):  # daylight time
        return None
    return zone if zone in _SHARED_LETTERS or zone not in _ZONES else None


def _text(cell: object) -> str:
    return (
        cell.strip(" '\u00a0\u200b")
        if isinstance(cell, str)
        else ""
        if pd.isna(cell)
        else str(cell)
    )


def _parse_iso(cells: np.ndarray) -> np.ndarray | None:
    """The usual case, at the speed of pandas."""
    if not all(isinstance(cell, str) and ISO_STAMP.fullmatch(cell) for cell in cells[[0, -1]]):
        return None
    try:
        times = pd.to_datetime(cells, format="ISO8601", cache=False)
        if times.tz is not None or times.min().year not in YEARS or times.max().year not in YEARS:
            return None
    except (ValueError, TypeError):
        return None
    return whole_seconds(times.to_numpy())


def whole_seconds(times: np.ndarray) -> np.ndarray:
    """Rounded, with NO_TIME for NaT."""
    ticks = times.view(np.int64)
    per_second = np.ones(1, "datetime64[s]").astype(times.dtype).view(np.int64)[0]
    seconds = (ticks + per_second // 2) // per_second
    seconds[ticks == NO_TIME] = NO_TIME
    return seconds


def _halves(cell: str) -> tuple[str, str]:
    found = _SPLIT.fullmatch(cell)
    if not found or not found.lastindex:
        return cell, ""
    return found[found.lastindex - 1], found[found.lastindex]


def _split(cells: list[str]) -> tuple[list[str], list[str]]:
    day, time = _halves(cells[0])
    if time and len(set(map(len, cells))) == 1:
        cut, resume = len(day), len(cells[0]) - len(time)
        if len({cell[cut:resume] for cell in cells}) == 1:
            return [cell[:cut] for cell in cells], [cell[resume:] for cell in cells]
    halves = list(map(cache(_halves), cells))  # a column of dates or of times repeats itself
    return [day for day, _ in halves], [time for _, time in halves]


def parse_time(text: str) -> tuple[int, float] | None:
    """Seconds into the day, and the UTC offset in seconds or NaN. An empty text is midnight."""
    text = _RANGE_END.sub("", text).lower().replace("\u202f", " ").replace("\u00a0", " ")
    found = _TIME.fullmatch(text.strip() or "0")
    if not found:
        return None
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * HOUR + int(minute or 0) * 60 + round(float((second or "0").replace(",", ".")))
    if seconds > DAY or int(minute or 0) > 59 or (half and int(hour) > 12):
        return None
    if sign:
        return seconds, int(f"{sign}1") * (int(zone_hours) * HOUR + int(zone_minutes or 0) * 60)
    if zone:
        return (seconds, _ZONES[zone] * HOUR) if zone in _ZONES else None
    return seconds, np.nan


def _parse_days(
    texts: list[str], codes: np.ndarray, order: str | None, place: Callable[[int], str]
) -> Stamps:
    """Midnight of each row's date, in the one order of day and month that suits them all."""
    fields = [_fields(text) for text in texts]
    dated = [index for index, (numbers, _) in enumerate(fields) if numbers]
    if not dated:
        raise InputError(f"{place(0)}: '{texts[0]}' is not a date. Write it like 2024-01-31.")
    lacks_year = all(len(fields[i][0]) + bool(fields[i][1]) == 2 for i in dated)
    year = None
    if lacks_year:
        leap = any(
            (29 in n and (m == 2 or 2 in n)) for n, m in ((set(map(int, n)), m) for n, m in fields)
        )
        year = 2000 if leap else TYPICAL_YEAR
    readings = {
        each: [_day_number(*fields[index], each, year) for index in dated]
        for each in ([order] if order else ["dmy", "mdy", "ymd"])
    }
    whole = {each: days for each, days in readings.items() if None not in days}
    if not whole:
        nearest = min(readings.values(), key=lambda days: days.count(None))
        wrong = dated[nearest.index(None)]
        raise InputError(
            f"{place(int(np.argmax(codes == wrong)))}: '{texts[wrong][:40]}' is not a date"
            f"{f' in the order {order}' if order else ''}. Write dates like 2024-01-31, "
            "and all in the same way."
        )
    chosen, remark = _choose_order(whole, [texts[index] for index in dated], len(codes), place)
    days = np.full(len(texts), NO_TIME)
    days[dated] = np.array(whole[chosen]) * DAY
    return Stamps(days[codes], lacks_year=lacks_year, remark=remark)


def _choose_order(
    readings: dict[str, list], texts: list[str], rows: int, place: Callable[[int], str]
) -> tuple[str, str | None]:
    first = next(iter(readings))
    if all(days == readings[first] for days in readings.values()):
        return first, None
    spans = {order: max(days) - min(days) + 1 for order, days in readings.items()}
    unbroken = [order for order, span in spans.items() if span <= 2 * len(texts)]
    if unbroken and (rows > len(texts) > 1 or len(texts) > 12):
        best = min(unbroken, key=spans.__getitem__)
        if all(spans[o] > 2 * spans[best] or readings[o] == readings[best] for o in readings):
            return best, (
                f"dates such as {texts[-1]} were read in the order {best}, the only one in which "
                f"the days follow each other. Set {option('date_order')} if that is wrong."
            )
    raise InputError(
        f"{place(0)}: the date {texts[0]} can be read in the order {' or '.join(readings)}. "
        f"Say which with {option('date_order')}."
    )


def _fields(text: str) -> tuple[list[str], int | None]:
    """A date's numbers, and its month if that is a word."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return [numbers[0][:4], numbers[0][4:6], numbers[0][6:]], None
    # The last such word: a weekday such as "mardi" comes first.
    months = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := month_number(word))]
    return numbers, months[-1] if months and len(numbers) < 3 else None


def _day_number(numbers: list[str], month: int | None, order: str, year: int | None) -> int | None:
    if len(numbers[0]) == 4:
        order = "ymd"
    elif month and order == "mdy":
        order = "dmy"
    keys = [key for key in order if not (key == "m" and month) and not (key == "y" and year)]
    if len(keys) != len(numbers) or any(len(number) > 4 for number in numbers):
        return None
    parts = dict(zip(keys, map(int, numbers), strict=True))
    if year is None:
        year = parts["y"]
        if len(numbers[keys.index("y")]) < 2:
            return None
        if year < 100:
            year += 1900 if year >= 60 else 2000
    try:
        day = date(year, month or parts["m"], parts["d"])
    except ValueError:
        return None
    return (day - date(1970, 1, 1)).days if year in YEARS else None
