"""What headings and months are called, in the languages of common downloads."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

DATE, TIME, TICKER, NAME = "date", "time", "ticker", "name"
ADJUSTED, CLOSE, PRICE, VALUE, RETURN = "adjusted", "close", "price", "value", "return"
OPEN, HIGH, LOW, VOLUME, OTHER = "open", "high", "low", "volume", "other"
# The fields of a quote, as opposed to the names of assets.
FIELDS = frozenset({ADJUSTED, CLOSE, PRICE, VALUE, RETURN, OPEN, HIGH, LOW, VOLUME, OTHER})
# Fields that are tickers too, in capitals.
ALSO_TICKERS = frozenset({"LOW", "OPEN", "HIGH", "NAV", "PRC", "RET", "VOL", "LAST", "BID", "ASK", "ADJ"})

# Open, high and low need no other languages, since their numbers show them.
HEADINGS = {
    DATE: "date dates datetime timestamp day month year week period tradedate tradingday pricedate observationdate "
    "asof asofdate datadate opentime unix datum data fecha tag jour dato päivämäärä tarih дата 日期 交易日期 日付 날짜",
    TIME: "time zeit uhrzeit heure hora czas",
    TICKER: "ticker tickers symbol symbols tic ric code tscode isin wkn cusip permno sedol kürzel símbolo 代码",
    NAME: "name asset assets stock security instrument company fund id variable wertpapier aktie nom nombre",
    ADJUSTED: "adj adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjclosingprice "
    "adjustedclosingprice totreturnindexgrossdvds adjschluss adjschlusskurs bereinigterschlusskurs cierreajustado "
    "clôtureajustée 調整後終値",
    CLOSE: "close closelast closing closeprice closingprice pxlast schluss schlusskurs zamknięcie clôture cierre "
    "chiusura fechamento slot slotkoers закрытие 收盘 收盘价 終値 종가",
    PRICE: "price prices last lastprice prc nav settle kurs zuletzt preis letzter cours dernier prix último "
    "precio prezzo preço ostatnio laatste koers şimdi цена",
    RETURN: "return returns ret dailyreturn monthlyreturn totalreturn rendite",
    VALUE: "value",
    OPEN: "open openprice pxopen",
    HIGH: "high highprice pxhigh",
    LOW: "low lowprice pxlow",
    VOLUME: "volume vol pxvolume turnover volumen umsatz wolumen",
    OTHER: "bid ask change dividends stocksplits capitalgains openint vwap marketcap currency "
    "adjopen adjhigh adjlow adjvolume",
}
MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń",
    "february februar février febrero febbraio fevereiro februari luty",
    "march märz mrz mars marzo março maart mrt marzec",
    "april avril abril aprile kwiecień",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august août agosto augustus sierpień",
    "september septembre septiembre settembre setembro wrzesień",
    "october oktober octobre octubre ottobre outubro październik",
    "november novembre noviembre novembro listopad",
    "december dezember décembre diciembre dicembre dezembro grudzień",
)
WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag "
    "sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo"
)


def folded(text: str) -> str:
    """Only the letters, in lower case and without accents: `5. Adj Close**` and `<ADJ_CLOSE>` are alike."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", text[:100].casefold())))


_KINDS = {folded(word): kind for kind, words in HEADINGS.items() for word in words.split()}
_MONTHS = [[folded(name) for name in names.split()] for names in MONTH_NAMES]
_WEEKDAYS = [folded(name) for name in WEEKDAYS.split()]


@lru_cache(maxsize=4096)
def kind_of(heading: str) -> str | None:
    """A unit in brackets is ignored. A digit, as in Price2 but not `4. close`, makes the heading an asset's name."""
    words = heading.partition("(")[0].partition("[")[0].strip()
    if heading.strip() in ("+/- %", "+/-", "%"):
        return OTHER
    return None if re.search(r"\d(?!\. )", words) else _KINDS.get(folded(words))


def kinds_in(heading: str) -> set[str | None]:
    """Of each of its words, as in OPEN_PRC and adjOpen. These are hints, since any name may have such a word."""
    return {kind_of(word) for word in re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:100]))}


def looks_like_ticker(heading: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{1,5}(?:[.-][A-Z]{1,3})?", heading))


def are_tickers(headings: list[str]) -> bool:
    """Whether those of several headings that are fields may all be tickers instead."""
    return headings != ["NAV"] and ALSO_TICKERS.issuperset(cell for cell in headings if kind_of(cell) in FIELDS)


@lru_cache(maxsize=4096)
def month_of(word: str) -> int | None:
    """By a name or its first three letters or more, if they fit only one month."""
    start = folded(word)
    fitting = [k for k, names in enumerate(_MONTHS, start=1) if any(name.startswith(start) for name in names)]
    return fitting[0] if len(start) >= 3 and len(fitting) == 1 else None


@lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    return len(word) >= 2 and any(name.startswith(folded(word)) for name in _WEEKDAYS)
