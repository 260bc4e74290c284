"""One small history, and the ways in which sites, libraries and spreadsheets write it."""

import io

import pandas as pd

DAYS = pd.to_datetime(["2024-01-10", "2024-01-11", "2024-01-12", "2024-01-15", "2024-01-16"]).rename("Date")
PRICES = pd.DataFrame(
    {
        "NA": [10.5, 11, 10.75, 10.8, 10.9],
        "0700": [1200.25, 1190, 1210.5, 999.5, 1001],
        "LOW": [5, 5.1, 5.2, 5.3, 5.25],
    },
    index=DAYS,
)
CLEAN = PRICES.to_csv(lineterminator="\n")
LINES = CLEAN.splitlines()


def quote(asset):
    close = PRICES[asset]
    fields = {"Open": close * 2, "High": close * 3, "Low": close / 2, "Close": close * 2, "Adj Close": close}
    return pd.DataFrame(fields).assign(Volume=1000)


def dated(form):
    return PRICES.to_csv(date_format=form)


def with_index(index):
    return PRICES.set_axis(pd.Index(index, name="Date")).to_csv()


def numbers(spell, **options):
    return PRICES.map(spell).to_csv(**options)


def continental(value, group="."):
    return f"{value:,.2f}".translate(str.maketrans({",": group, ".": ","}))


def workbook(sheets, **options):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **options)
    return content.getvalue()


BY_TICKER = pd.concat({asset: quote(asset) for asset in PRICES}, axis=1, names=["Ticker", "Price"])
BY_FIELD = BY_TICKER.swaplevel(axis=1)[[(field, asset) for field in quote("NA") for asset in PRICES]]
LONG = pd.concat({asset: quote(asset) for asset in PRICES}, names=["Ticker"]).swaplevel()
MELTED = PRICES.reset_index().melt("Date", var_name="who", value_name="how much")
DATE_FORMS = (
    *("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%Y. %m. %d.", "%Y%m%d"),
    *("%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%dth %B %Y", "%d. Jänner %Y", "%d de enero de %Y"),
    *("%Y-%m-%d 00:00:00+09:00", "%Y-%m-%dT21:00:00.000Z", "%m/%d/%Y 4:00 PM", "%d.%m.%Y 17:30 CET", "%Y年%m月%d日"),
    "%a %b %d 16:00:00 EST %Y",
)

SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page in the title": ("Kursübersicht\n" + CLEAN).encode("cp1252"),
    **{f"lines end in {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\t\n", "\n\n")},
    **{f"cells end in {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " ", "   ", " , ", ",\t")},
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": PRICES.to_csv(quoting=1),
    "lines quoted": "".join(f'"{line}"\n' for line in LINES),
    "protected name": CLEAN.replace("0700", '="0700"'),
    "decimal commas": numbers(continental, sep=";"),
    "decimal commas in quotes": numbers(continental),
    "French groups": numbers(lambda value: continental(value, "\u202f") + "\xa0€", sep=";"),
    "Swiss groups": numbers(lambda value: f"CHF {value:,.2f}".replace(",", "'"), sep=";"),
    "dollars": numbers("${:,.2f}".format),
    "exponents": numbers("{:.6E}".format),
    "title and footer": "My prices\nAs of,2024-02-01\n,,\n" + CLEAN + "\n,,\nSource: me, 2024\n2024-02-01\n",
    "comments": "# prices; daily\n" + CLEAN.replace("2024-01-12", "# checked\n2024-01-12"),
    "header repeated": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "row of currencies": "\n".join([LINES[0], ",USD,HKD,USD", *LINES[1:]]),
    "empty first column": "".join(f",{line}\n" for line in LINES),
    "no name over the dates": CLEAN.removeprefix("Date"),
    "no cell over the dates": CLEAN.removeprefix("Date,"),
    "row numbers": PRICES.reset_index().to_csv(),
    "dates last": PRICES.assign(Date=DAYS).to_csv(index=False),
    "newest first": PRICES[::-1].to_csv(),
    "shuffled": PRICES.iloc[[2, 0, 4, 1, 3]].to_csv(),
    "dates across": PRICES.T.to_csv(),
    "side by side": pd.concat([PRICES[[asset]].reset_index() for asset in PRICES], axis=1).to_csv(index=False),
    **{f"dates as {form}": dated(form) for form in DATE_FORMS},
    "Excel's day counts": with_index((DAYS - pd.Timestamp("1899-12-30")).days),
    "Unix time": with_index([int(day.timestamp()) for day in DAYS]),
    "Unix milliseconds": with_index([int(1000 * day.timestamp()) for day in DAYS]),
    "column of times": PRICES.assign(Time="16:00")[["Time", *PRICES]].to_csv(),
    "fields over tickers": BY_FIELD.to_csv(),
    "tickers over fields": BY_TICKER.to_csv(),
    "pairs as names": BY_FIELD.set_axis(list(map(str, BY_FIELD)), axis=1).to_csv(),
    "joined names": BY_TICKER.set_axis(list(map("_".join, BY_TICKER)), axis=1).to_csv(),
    "long": LONG.to_csv(),
    "long, with units": LONG.to_csv().replace("Volume\n", "Volume\n-,-,$,$,$,$,$,shares\n"),
    "long, in mixed case": "low".join(LONG.to_csv().rsplit("LOW", 1)),
    "long, ticker first": LONG.swaplevel().to_csv(),
    "long, any headings": MELTED.to_csv(index=False),
    "xlsx": workbook({"prices": PRICES}),
    "xlsx, off the corner": workbook({"prices": PRICES}, startrow=3, startcol=2),
    "xlsx, merged cells": workbook({"prices": BY_FIELD}),
    "xlsx, text cells": workbook({"prices": PRICES.map(continental).set_axis(DAYS.strftime("%d.%m.%Y"))}),
    "xlsx, with notes": workbook({"notes": pd.DataFrame({"by": ["me"]}), "prices": PRICES}),
    "xlsx, a sheet each": workbook({asset: quote(asset) for asset in PRICES}),
    "xlsx, lines in one column": workbook({"prices": pd.Series(LINES)}, header=False, index=False),
}
