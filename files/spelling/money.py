"""Money as it is written in a unit: currencies, and the small coins that prices are often quoted in."""

import re

from .names import fold

# Roughly what a US dollar buys. It only tells a usual price from one that is 100 or 1,000 times off.
_ABOUT_PER_DOLLAR = {
    0.35: "BHD KWD OMR",
    1: "USD EUR GBP CHF JOD",
    1.5: "AUD CAD NZD SGD BGN BAM AZN",
    4: "AED SAR QAR ILS PLN RON MYR PEN BRL GEL TND",
    7: "CNY DKK HKD MOP",
    10: "NOK SEK MAD GHS",
    20: "CZK MXN ZAR MDL",
    35: "THB TWD TRY UAH EGP UYU",
    80: "INR RUB PHP RSD BDT MKD",
    140: "JPY ISK KES NPR DZD ETB",
    350: "HUF PKR LKR KZT CRC AMD",
    1200: "KRW CLP ARS NGN RWF IQD",
    4000: "COP UGX TZS KHR MNT",
    20000: "IDR VND UZS LAK",
}
PER_DOLLAR = {code: rate for rate, codes in _ABOUT_PER_DOLLAR.items() for code in codes.split()}
_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "us$": "USD", "rmb": "CNY", "yuan": "CNY"}
_SIGNS |= {"₹": "INR", "₩": "KRW", "won": "KRW", "원": "KRW", "yen": "JPY", "円": "JPY", "zł": "PLN"}
_WHOLE = re.compile(
    r"[a-z]{0,3}[$€£¥₩₹₺₽₪₫฿₱₴]|dollars?|pounds?|fr|sfr|francs?|franken|[dns]?kr|kron\w+|rs|rupees?|rupiah"
    r"|r|rand|rm|ringgit|baht|dong|đồng|đ|pesos?|reais|real|tl|lira|lei|leu|ft|kč|zl|руб|грн|\w*[元円원]"
    r"|money|currency|cur|lcu|mu"
)
_COINS = {
    0.01: r"\w*¢|(euro?|us|usd|€|\$|dollar)?-?(cents?|cts|ct(?<!^ct))|c(eur|usd|€|\$)|(eur|us|usd|€)c"
    r"|centimes?|c[eé]ntimos?|centavos?|centesimi|pence|penny|gbp?x|[öø]re|oere|snt|senttiä?|rappen|pais[ae]"
    r"|fen|[^\W\d]*分|grosz[ey]?|hal[eé]ř\w*|fill[eé]r|kuruş|kurus|kope[ck]+s?|коп|satang|agorot"
    r"|halalas?|piast(re|er)s?|銭",
    0.001: r"mills?|millimes?|baisas?|\w*厘",
    0.1: r"jiao|\w*角",
}
# These are also zones, names and plain words, so they count only where the money must stand.
_SHORT_COINS = {"c", "ct", "p", "ore", "gr", "sen", "bani", "rp."}
_MULTIPLES = {"千元": 1e3, "万元": 1e4, "천원": 1e3, "千円": 1e3, "k€": 1e3, "k$": 1e3, "k£": 1e3}
_UNCLEAR = {"rp", "fils"}  # rupiah or Rappen; a hundredth of a dirham or a thousandth of a dinar
_PRICE_WORD = re.compile(
    r"pri[cxsj]|pre[icçz]|tari[f]|cost|kost|fee|rate|charge|value|spot|lb?mp|rrp|entgelt|cena|hinta|[价価]|가"
    r"|energy|electricity|export|import|peak|buy|sell|total|day-?ahead"
)
_QUALIFIER = re.compile(r"\(?\b(net(to)?|gross|brutto|ht|ttc|(in|ex)[ck]?l?\.? (vat|gst|mwst|moms))\b\.?\)?")
_WORD = re.compile(r"[^\s()\[\]/,;:]+")


def currency_in(text: str) -> str | None:
    """The code of the currency that a text ends with, if it is a known one."""
    last = "".join(_WORD.findall(_without_per(fold(text)))[-1:])
    return _SIGNS.get(last) or (last.upper() if last.upper() in PER_DOLLAR else None)


def money_factor(text: str) -> float | None:
    """The worth of the money that a text names: 1 for a currency, 0.01 for cents, and None for no money."""
    text = fold(text).replace("_", " ")
    if coin := _coin_anywhere(text):
        return coin
    return 1.0 if any(map(_is_whole, _WORD.findall(text))) else None


def money_per_energy(before: str, after: str, *, is_wholesale: bool) -> float | None:
    """As `money_factor`, for the text before and after "kWh" or "MWh". None if it would be a guess.

    Prices per MWh (`is_wholesale`) are never in cents without saying so, so there an unknown word counts as a
    currency.
    """
    stem = _without_per(before)
    *earlier, word = ["", "", *_WORD.findall(stem)]
    if multiple := next((size for name, size in _MULTIPLES.items() if word.endswith(name)), None):
        return multiple
    size = float(earlier[-1].replace(",", "")) if re.fullmatch(r"0\.0*1|1,?0+", earlier[-1]) else 1.0
    if re.search(r"[x×*] ?10|10\^|thousand", before + after):
        return None
    if word in _SHORT_COINS or word.rstrip(".") in _SHORT_COINS:
        return 0.01 * size
    if coin := _coin_anywhere(f"{stem} | {after}"):
        return coin * size
    if word in _UNCLEAR and not is_wholesale:
        return None
    if _is_whole(word):
        # "c €/kWh" is in cents, but the C of "zone C (EUR/MWh)" is a name.
        in_cents = re.search(r"(?<!zone )(?<![\w-])ct?\.? (d')?(€|euros?)$", stem)
        return 0.01 if in_cents else size
    if is_wholesale:
        return None if word[:1] in ("k", "t") and _is_whole(word[1:]) else size
    stands_for_money = before.rstrip().endswith("/") or re.search(r"([(\[]|\bin )[^\s()\[\]]+$", stem)
    return None if word and stands_for_money and not _PRICE_WORD.search(word) else 1.0


def _without_per(text: str) -> str:
    return re.sub(r"(/|\b(per|pro|par|por|je)\b|[\s(\[])*$", "", _QUALIFIER.sub("", text))


def _is_whole(word: str) -> bool:
    word = word.rstrip(".")
    return word in _SIGNS or word.upper() in PER_DOLLAR or bool(_WHOLE.fullmatch(word))


def _coin_anywhere(text: str) -> float | None:
    for size, spellings in _COINS.items():
        if any(re.fullmatch(spellings, word.rstrip(".")) for word in _WORD.findall(text)):
            return size
    # As in "price (p)" or "price per kWh in ct". Beside a currency, "(CT)" is Central Time or Connecticut.
    set_apart = re.findall(r"(?:[(\[]|\bin )([^\s()\[\]]+)(?=[)\]]|$| [|(])", text)
    return 0.01 if _SHORT_COINS & set(set_apart) and not any(map(_is_whole, _WORD.findall(text))) else None
