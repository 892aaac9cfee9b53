"""Made-up values in the layouts of publishers' exports, over three days with and without a clock change."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest

from swapway.files.series.read import SeriesFile, read_series

BERLIN, LONDON, CHICAGO, NEW_YORK = "Europe/Berlin", "Europe/London", "America/Chicago", "America/New_York"
FIRST_DAYS = {
    "Europe": {"summer": date(2024, 5, 13), "spring": date(2024, 3, 30), "autumn": date(2024, 10, 26)},
    "America": {"summer": date(2024, 5, 13), "spring": date(2024, 3, 9), "autumn": date(2024, 11, 2)},
}


@dataclass
class Step:
    start: datetime
    end: datetime
    number: int  # within its day, from 1
    value: float

    @property
    def comma(self):
        return f"{self.value:.2f}".replace(".", ",")

    @property
    def utc(self):
        return self.start.astimezone(UTC)

    @property
    def hour_ending(self):
        return self.start.hour + 1

    @property
    def repeated(self):
        return "NY"[self.start.fold]


@dataclass
class Export:
    zone: str
    minutes: int
    head: str
    row: Callable[[Step], str]
    keys: dict = field(default_factory=dict)
    factor: float = 0.001
    kind: str = "prices"
    foot: str = ""
    encoding: str = "utf-8"


def steps_of(zone_name, minutes, season):
    zone = ZoneInfo(zone_name)
    day = FIRST_DAYS.get(zone_name.split("/")[0], FIRST_DAYS["Europe"])[season]
    first = datetime(day.year, day.month, day.day, tzinfo=zone)
    time, last, step = first.astimezone(UTC), first + timedelta(days=3), timedelta(minutes=minutes)
    steps = []
    while time < last:
        start = time.astimezone(zone)
        number = steps[-1].number + 1 if steps and steps[-1].start.date() == start.date() else 1
        steps.append(Step(start, (time + step).astimezone(zone), number, 10 + len(steps) * 37 % 89))
        time += step
    return steps


PER_MWH = {"unit": "USD/MWh"}
EXPORTS = {
    "ENTSO-E in UTC": Export(
        BERLIN,
        15,
        '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        lambda s: f'"{s.utc:%d.%m.%Y %H:%M} - {s.end.astimezone(UTC):%d.%m.%Y %H:%M}","{s.value}","EUR"',
    ),
    "ENTSO-E file library": Export(
        BERLIN,
        60,
        "DateTime(UTC)\tResolutionCode\tAreaCode\tMapCode\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)",
        lambda s: "\n".join(
            f"{s.utc:%Y-%m-%d %H:%M:%S}\tPT60M\t10Y{area}\t{area}\t{value}\tEUR\t2024-12-01 13:{s.number:02}"
            for area, value in (("AT", 5.5), ("NL", s.value))
        ),
        {"where": {"MapCode": "NL"}},
    ),
    "SMARD in English": Export(
        BERLIN,
        60,
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Belgium [€/MWh] Original",
        lambda s: f"{s.start:%b %d, %Y %I:%M %p};{s.end:%b %d, %Y %I:%M %p};{s.value:.2f};-",
        encoding="utf-8-sig",
    ),
    "SMARD with date, start and end": Export(
        BERLIN,
        15,
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh]",
        lambda s: f"{s.start:%d.%m.%Y;%H:%M};{s.end:%H:%M};{s.comma}",
        encoding="cp1252",
    ),
    "Netztransparenz": Export(
        BERLIN,
        60,
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
        lambda s: f"{s.start:%d.%m.%Y;%H:%M;%Z};{s.end:%H:%M;%Z};{s.comma}",
        factor=0.01,
    ),
    "Nord Pool": Export(
        BERLIN,
        60,
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        lambda s: f"{s.start:%d.%m.%Y %H:%M:%S};{s.end:%d.%m.%Y %H:%M:%S};{s.value};1.5",
        {"column": "SE3", "unit": "EUR/MWh"},
    ),
    "Nord Pool archive": Export(
        BERLIN,
        60,
        "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SYS;Oslo",
        lambda s: f"{s.start:%d-%m-%Y;%H}\xa0-\xa0{s.hour_ending % 24:02};1,5;{s.comma}",
        {"column": "Oslo"},
        encoding="cp1252",
    ),
    "Energinet, newest first": Export(
        BERLIN,
        60,
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda s: f"{s.utc:%Y-%m-%d %H:%M};{s.start:%Y-%m-%d %H:%M};DK1;700,129028;{s.comma}",
        {"column": "EUR", "unit": "EUR/MWh"},
    ),
    "Ember": Export(
        BERLIN,
        60,
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda s: f"Germany,DEU,{s.utc:%Y-%m-%d %H:%M:%S},{s.start:%Y-%m-%d %H:%M:%S},{s.value}",
    ),
    "OMIE": Export(
        "Europe/Madrid",
        60,
        "MARGINALPDBC;",
        lambda s: f"{s.start:%Y;%m;%d};{s.number};1.25;{s.value};",
        {"column": "column 6", "unit": "EUR/MWh"},
        foot="*",
    ),
    "GME": Export(
        "Europe/Rome",
        60,
        "Data/Date (YYYYMMDD);Ora /Hour;PUN;NORD",
        lambda s: f"{s.start:%Y%m%d};{s.number};{s.comma};3,5",
        {"column": "PUN", "unit": "EUR/MWh"},
    ),
    "PSE": Export(
        "Europe/Warsaw",
        60,
        "Data;Godzina;RCE [zł/MWh]",
        lambda s: f"{s.start:%Y%m%d};{s.number};{s.comma}",
        encoding="cp1250",
    ),
    "Octopus Agile": Export(
        LONDON,
        30,
        "valid_from,valid_to,value_exc_vat,value_inc_vat",
        lambda s: f"{s.utc:%Y-%m-%dT%H:%M:%SZ},{s.end.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ},1.0,{s.value}",
        {"column": "inc_vat", "unit": "p/kWh"},
        0.01,
    ),
    "Octopus Agile without a header": Export(
        LONDON,
        30,
        "",
        lambda s: f"{s.utc.isoformat()},{s.start:%H:%M},C,London,{s.value}",
        {"unit": "p/kWh"},
        0.01,
    ),
    "Elexon": Export(
        LONDON,
        30,
        "Settlement Date,Settlement Period,System Sell Price(GBP/MWh),Net Imbalance Volume(MWh)",
        lambda s: f"{s.start:%d/%m/%Y},{s.number},{s.value},-120.5",
    ),
    "AEMO dispatch": Export(
        "Australia/Brisbane",
        5,
        "C,NEMP.WORLD,DVD_DISPATCHPRICE,AEMO,PUBLIC,2024/12/07,10:00:05,001,,001\n"
        "I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,DISPATCHINTERVAL,RRP,LASTCHANGED",
        lambda s: (
            f'D,DISPATCH,PRICE,5,"{s.end:%Y/%m/%d %H:%M:%S}",1,QLD1,{s.start:%Y%m%d}{s.number:03},{s.value},'
            f'"{s.start + timedelta(seconds=95):%Y/%m/%d %H:%M:%S}"'
        ),
        PER_MWH,
        foot='C,"END OF REPORT",867',
    ),
    "ERCOT day-ahead": Export(
        CHICAGO,
        60,
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
        lambda s: "\n".join(
            f"{s.start:%m/%d/%Y},{s.hour_ending:02}:00,{s.repeated},{hub},{value}"
            for hub, value in (("HB_NORTH", s.value), ("HB_WEST", 3))
        ),
        {"where": {"Settlement Point": "HB_NORTH"}, **PER_MWH},
    ),
    "ERCOT real-time": Export(
        CHICAGO,
        15,
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag",
        lambda s: (
            f"{s.start:%m/%d/%Y},{s.hour_ending},{s.start.minute // 15 + 1},HB_WEST,{s.value},{s.repeated}"
        ),
        PER_MWH,
    ),
    "PJM": Export(
        NEW_YORK,
        60,
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,total_lmp_da,congestion_price_da",
        lambda s: f"{s.utc:%m/%d/%Y %I:%M:%S %p},{s.start:%m/%d/%Y %I:%M:%S %p},1,PJM-RTO,{s.value},0.1",
        {"column": "total", **PER_MWH},
    ),
    "NYISO with zones": Export(
        NEW_YORK,
        60,
        '"Time Stamp","Time Zone","Name","PTID","LBMP ($/MWHr)"',
        lambda s: f'"{s.start:%m/%d/%Y %H:%M}","{s.start:%Z}","WEST",61752,{s.value}',
    ),
    "ISO New England": Export(
        NEW_YORK,
        60,
        '"C","Day-Ahead Energy Market Hourly LMP Report"\n"C","Report generated: 12/01/2024 13:00:01 EST"\n'
        '"H","Date","Hour Ending","Location ID","Locational Marginal Price"\n'
        '"H","Date","HE","String","$/MWh"',
        lambda s: f'"D","{s.start:%m/%d/%Y}","{s.hour_ending:02}{"X" * s.start.fold}","4000",{s.value}',
        foot='"T","72 lines"',
    ),
    "EIA wholesale": Export(
        NEW_YORK,
        60,
        "Day-ahead locational marginal prices ($/megawatthour)\nHourly\nSource: EIA\n"
        "UTC Timestamp (Interval Ending),Local Timestamp Eastern Time (Interval Beginning),"
        "Local Timestamp Eastern Time (Interval Ending),Local Date,Hour Number,Hub LMP",
        lambda s: (
            f"{s.end.astimezone(UTC):%Y-%m-%d %H:%M},{s.start:%Y-%m-%d %H:%M},{s.end:%Y-%m-%d %H:%M},"
            f"{s.start:%Y-%m-%d},{s.number},{s.value}"
        ),
    ),
    "IESO": Export(
        "Etc/GMT+5",
        60,
        "\\\\Yearly HOEP OR Predispatch Report,,,\n\\\\Created at 2025-01-31 08:00:12,,,\n\\\\For 2024,,,\n"
        "Date,Hour,HOEP,Hour 1 Predispatch",
        lambda s: f"{s.start:%Y-%m-%d},{s.number},{s.value},7.5",
        {"column": "HOEP", **PER_MWH},
    ),
    "JEPX": Export(
        "Asia/Tokyo",
        30,
        "受渡日,時刻コード,売り入札量(kWh),約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)",
        lambda s: f"{s.start:%Y/%m/%d},{s.number},2747455,1774105,9.5,{s.value}",
        {"column": "東京"},
        1,
        encoding="cp932",
    ),
    "a Chinese exchange": Export(
        "Asia/Shanghai",
        15,
        "日期,时刻,日前出清电量(MWh),日前价格(元/MWh)",
        lambda s: f"{s.start:%Y年%m月%d日},{s.number // 4:02}:{s.number % 4 * 15:02},31270.5,{s.value}",
        encoding="gbk",
    ),
    "WebTRIS": Export(
        "Etc/UTC",
        15,
        "MIDAS ID, Legacy MIDAS ID, Site Name\n0A1B,30030000,MIDAS site at M4/2295A; Westbound\n\n"
        "Local Date, Local Time, Day Type ID, Total Carriageway Flow, Total Flow vehicles less than 5.2m",
        lambda s: f"{s.start:%Y-%m-%d},{s.end - timedelta(minutes=1):%H:%M:%S},14,{s.value},3",
        {"column": "Carriageway"},
        4,
        "traffic",
    ),
    "WebTRIS daily report": Export(
        "Etc/UTC",
        15,
        "Site Name,Report Date,Time Period Ending,Time Interval,0 - 520 cm,Avg mph,Total Volume",
        lambda s: (
            f"M4/2295A,{s.start:%d/%m/%Y} 00:00:00,{s.end - timedelta(minutes=1):%H:%M:%S},{s.number - 1},"
            f"3,64,{s.value}"
        ),
        factor=4,
        kind="traffic",
    ),
    "PeMS": Export(
        "Etc/GMT+8",
        5,
        "5 Minutes\tLane 1 Flow (Veh/5 Minutes)\tFlow (Veh/5 Minutes)\t# Lane Points\t% Observed",
        lambda s: f"{s.start:%m/%d/%Y} {s.start.hour}:{s.start:%M}\t3\t{s.value}\t4\t100.0",
        {"column": "Flow (Veh/5 Minutes)"},
        12,
        "traffic",
    ),
    "BASt": Export(
        "Etc/GMT-1",
        60,
        "TKNR;Zst;Land;Strklas;Strnum;Datum;Wotag;Fahrtzw;Stunde;KFZ_R1;K_KFZ_R1;KFZ_R2;K_KFZ_R2",
        lambda s: f"7834;9140;09;A;   8;{s.start:%y%m%d}; 1;w;{s.number:02};{s.value:5};-;  158;-",
        {"column": "KFZ_R1"},
        1,
        "traffic",
    ),
    "DfT counts": Export(
        "Etc/UTC",
        60,
        "count_point_id,direction_of_travel,year,count_date,hour,all_motor_vehicles",
        lambda s: "\n".join(
            f"51,{way},2024,{s.start:%Y-%m-%d},{s.start.hour},{n}" for way, n in (("N", s.value), ("S", 4))
        ),
        {"where": {"direction": "n"}},
        1,
        "traffic",
    ),
    "PVGIS for 5 kWp": Export(
        "Etc/UTC",
        60,
        "Latitude (decimal degrees):\t48.1\n\nNominal power of the PV system (c-Si) (kWp):\t5.0\n"
        "time,P,G(i),H_sun",
        lambda s: f"{s.start:%Y%m%d:%H%M},{s.value},1.0,2.0",
        factor=0.001 / 5,
        kind="solar",
        foot="\nP: PV system power (W)\nG(i): Global irradiance (W/m2)\n\nPVGIS (c) European Union",
    ),
    "renewables.ninja for 50 kW": Export(
        BERLIN,
        60,
        "# Renewables.ninja Solar PV (Point API) - 48.1, 11.5 - Version: 1.3\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
        '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "48.1", "capacity": "50"}}\n'
        "time,local_time,electricity",
        lambda s: f"{s.utc:%Y-%m-%d %H:%M},{s.start:%Y-%m-%d %H:%M},{s.value}",
        factor=1 / 50,
        kind="solar",
    ),
    "NSRDB": Export(
        "Etc/GMT+7",
        30,
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation\nNSRDB,149190,39.73,-105.18,-7,1820\n"
        "Year,Month,Day,Hour,Minute,GHI,Temperature",
        lambda s: f"2024,{s.start.month},{s.start.day},{s.start.hour},{s.start.minute},{s.value},12.5",
        {"column": "GHI", "unit": "W/m2"},
        kind="solar",
    ),
    "Open-Meteo": Export(
        "Etc/GMT-2",
        60,
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,7200,Europe/Berlin,GMT+2\n\ntime,shortwave_radiation (W/m²)",
        lambda s: f"{s.end:%Y-%m-%dT%H:%M},{s.value}",
        kind="solar",
    ),
}


def check(file, export, steps):
    """The local zone may come from the scenario or from the key, also where the file has a column in UTC."""
    for key, default in ((None, export.zone), (export.zone, "Asia/Kabul")):
        timeline = read_series(SeriesFile(file, timezone=key, **export.keys), export.kind, default).timeline
        assert timeline.starts.tolist() == [step.start.timestamp() for step in steps]
        assert timeline.ends.tolist() == [step.end.timestamp() for step in steps]
        assert timeline.values == pytest.approx([step.value * export.factor for step in steps])


@pytest.mark.parametrize("season", ["summer", "spring", "autumn"])
@pytest.mark.parametrize("name", EXPORTS)
def test_every_value_lands_on_its_own_step(tmp_path, name, season):
    export = EXPORTS[name]
    steps = steps_of(export.zone, export.minutes, season)
    rows = [export.row(step) for step in steps][:: -1 if "newest first" in name else 1]
    file = tmp_path / "export.csv"
    file.write_bytes("\r\n".join([export.head, *rows, export.foot]).encode(export.encoding))
    check(file, export, steps)


@pytest.mark.parametrize("season", ["summer", "spring", "autumn"])
def test_a_day_to_a_row_as_epex_writes_it(tmp_path, season):
    steps = steps_of(BERLIN, 60, season)
    hours = [1, 2, "3A", "3B", *range(4, 25)]
    lines = ["# Prices in EUR/MWh", ",".join(["Delivery day", *(f"Hour {h}" for h in hours), "Baseload"])]
    for day, group in groupby(steps, lambda step: step.start.date()):
        values = {f"3{'AB'[s.start.fold]}" if s.hour_ending == 3 else s.hour_ending: s.value for s in group}
        lines.append(",".join([f"{day:%d/%m/%Y}", *(str(values.get(hour, "")) for hour in hours), "55.5"]))
    (file := tmp_path / "export.csv").write_text("\n".join(lines))
    check(file, Export(BERLIN, 60, "", str), steps)


@pytest.mark.parametrize("size", ['"DC System Size (kW)","4"', "DC System Size (kW):,4"])
def test_a_year_without_a_number_as_pvwatts_writes_it(tmp_path, size):
    rows = [f'"5","{day}","{hour}","{hour * 9}","{hour * 8}"' for day in (13, 14) for hour in range(24)]
    head = ['"PVWatts Hourly PV Performance Data"', size, '"Array Tilt (deg)","20"', ""]
    names = '"Month","Day","Hour","DC Array Output (W)","AC System Output (W)"'
    (file := tmp_path / "pv.csv").write_text("\n".join([*head, names, *rows, '"Totals"," "," ","1","2"']))
    series = read_series(SeriesFile(file, column="AC System"), "solar", "Etc/GMT+7")
    steps, _ = series.window(datetime(2025, 5, 13, tzinfo=ZoneInfo("Etc/GMT+7")), 24)
    assert steps.values == pytest.approx([hour * 8 / 4000 for hour in range(24)])
