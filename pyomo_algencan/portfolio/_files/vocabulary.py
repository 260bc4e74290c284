"""What headings and months are called, in the languages of common downloads."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

DATE, TIME, TICKER, NAME = "date", "time", "ticker", "name"
ADJUSTED, CLOSE, PRICE, RETURN = "adjusted", "close", "price", "return"
OPEN, HIGH, LOW, VOLUME, OTHER = "open", "high", "low", "volume", "other"
# The fields of a quote, as opposed to the names of assets.
FIELDS = frozenset({ADJUSTED, CLOSE, PRICE, RETURN, OPEN, HIGH, LOW, VOLUME, OTHER})

HEADINGS = {
    DATE: "date dates datetime timestamp day month year week period tradedate tradingday pricedate observationdate "
    "asof asofdate datadate opentime unix datum data fecha tag jour dato päivämäärä tarih дата 日期 交易日期 日付 날짜",
    TIME: "time zeit uhrzeit heure hora czas",
    TICKER: "ticker tickers symbol symbols tic ric code tscode isin wkn cusip permno sedol kürzel símbolo 代码",
    NAME: "name asset assets stock security instrument company fund id variable wertpapier aktie nom nombre",
    ADJUSTED: "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjclosingprice "
    "adjustedclosingprice totreturnindexgrossdvds adjschluss adjschlusskurs bereinigterschlusskurs cierreajustado "
    "clôtureajustée 調整後終値",
    CLOSE: "close closelast closing closeprice closingprice pxlast schluss schlusskurs zamknięcie clôture cierre "
    "chiusura fechamento slot slotkoers закрытие 收盘 收盘价 終値 종가",
    PRICE: "price prices last lastprice prc nav value settle kurs zuletzt preis letzter cours dernier prix último "
    "precio prezzo preço ostatnio laatste koers şimdi цена",
    RETURN: "return returns ret dailyreturn monthlyreturn totalreturn rendite",
    OPEN: "open openprice opening pxopen eröffnung eröffnungskurs erster otwarcie ouverture ouv apertura abertura "
    "откр 开盘 始値 시가",
    HIGH: "high highprice max pxhigh hoch tageshoch najwyższy plushaut haut máximo máxima massimo "
    "макс 高 最高 高値 고가",
    LOW: "low lowprice min pxlow tief tagestief najniższy plusbas bas mínimo mínima minimo мин 低 最低 安値 저가",
    VOLUME: "volume vol pxvolume turnover volumen umsatz stücke wolumen объём 交易量 成交量 出来高 거래량",
    OTHER: "change chg changepercent pctchange var variation dividend dividends dividendamount stocksplits splits "
    "splitcoefficient splitfactor divcash capitalgains openint vwap marketcap currency währung adjopen adjhigh adjlow "
    "adjvolume prevclose previousclose exdividend splitratio",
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


@lru_cache(maxsize=4096)
def month_of(word: str) -> int | None:
    """By a name or its first three letters or more, if they fit only one month."""
    start = folded(word)
    fitting = [k for k, names in enumerate(_MONTHS, start=1) if any(name.startswith(start) for name in names)]
    return fitting[0] if len(start) >= 3 and len(fitting) == 1 else None


@lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    return len(word) >= 2 and any(name.startswith(folded(word)) for name in _WEEKDAYS)
