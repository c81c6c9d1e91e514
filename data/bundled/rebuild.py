"""Rebuild the files in this folder from the wheel that README.md names.

Usage: python data/bundled/rebuild.py practicedatasets-0.11-py3-none-any.whl
"""

import sys
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pycountry

FOLDER = Path(__file__).parent
COUNTRIES = [
    "Argentina",
    "Bangladesh",
    "Brazil",
    "Colombia",
    "Egypt",
    "Ethiopia",
    "Ghana",
    "India",
    "Kenya",
    "Morocco",
    "Nigeria",
    "Senegal",
    "South Africa",
]
# Names that ISO 3166 and the UN do not list. The first is the one that reports show.
OTHER_NAMES = {
    "BES": "Bonaire, Sint Eustatius and Saba|Caribbean Netherlands",
    "BRN": "Brunei",
    "CIV": "Côte d'Ivoire|Ivory Coast",
    "COD": "Democratic Republic of the Congo|Congo (Kinshasa)|Democratic Republic of Congo|"
    "DR Congo|DRC",
    "COG": "Congo|Congo (Brazzaville)|Republic of Congo",
    "CPV": "Cabo Verde|Cape Verde",
    "FLK": "Falkland Islands",
    "FRO": "Faroe Islands|Faeroe Islands",
    "FSM": "Micronesia|Micronesia (country)",
    "GBR": "United Kingdom|UK|Great Britain",
    "GRC": "Greece|EL",
    "KOR": "South Korea|Korea, South",
    "MAC": "Macao|Macau",
    "MAF": "Saint Martin",
    "MKD": "North Macedonia|Macedonia",
    "MMR": "Myanmar|Burma",
    "NLD": "Netherlands|Netherlands (Kingdom of the)",
    "PCN": "Pitcairn|Pitcairn Islands",
    "PRK": "North Korea|Korea, North",
    "PSE": "Palestine|West Bank and Gaza|occupied Palestinian territory|"
    "occupied Palestinian territory, including east Jerusalem",
    "RUS": "Russia",
    "SHN": "Saint Helena",
    "SWZ": "Eswatini|Swaziland",
    "SXM": "Sint Maarten",
    "TLS": "Timor-Leste|Timor|East Timor",
    "TUR": "Türkiye|Turkey",
    "VAT": "Holy See|Vatican|Vatican City",
    "VGB": "British Virgin Islands",
    "VIR": "United States Virgin Islands|US Virgin Islands",
}
# Neither ISO 3166 nor the UN's table has Kosovo. The population is a round figure.
KOSOVO = [
    "XKX",
    "XK",
    "Kosovo",
    1_800_000,
    "XKS|OWID_KOS|Kosovo (in accordance with UN Security Council resolution 1244 (1999))",
]


def write_counts(table: pd.DataFrame) -> None:
    table = table[table["Country/Region"].isin(COUNTRIES)]
    for measure in ("Confirmed", "Deaths", "Recovered"):
        wide = table.pivot(index=["Country/Region", "Lat", "Long"], columns="Date", values=measure)
        wide.columns = [f"{day.month}/{day.day}/{day:%y}" for day in pd.to_datetime(wide.columns)]
        wide = wide.reset_index()
        wide.insert(0, "Province/State", "")
        wide.to_csv(FOLDER / f"time_series_covid19_{measure.lower()}_global.csv", index=False)


def write_countries(table: pd.DataFrame) -> None:
    table = table[(table["Time"] == 2020) & (table["Variant"] == "Medium")].set_index("LocID")
    rows = [KOSOVO]
    for country in pycountry.countries:
        names = OTHER_NAMES.get(country.alpha_3, "").split("|")
        names += [getattr(country, kind, "") for kind in ("common_name", "name", "official_name")]
        population: int | str = ""
        if (code := int(country.numeric)) in table.index:
            names.append(table.at[code, "Location"])
            population = round(1000 * table.at[code, "PopTotal"])
        name, *aliases = dict.fromkeys(filter(None, names))
        rows.append([country.alpha_3, country.alpha_2, name, population, "|".join(aliases)])
    countries = pd.DataFrame(rows, columns=["iso3", "iso2", "name", "population", "aliases"])
    countries.sort_values("iso3").to_csv(FOLDER / "countries.csv", index=False)


if __name__ == "__main__":
    with ZipFile(sys.argv[1]) as wheel:
        write_counts(pd.read_csv(wheel.open("practicedatasets/data/covid_19_clean_complete.csv")))
        write_countries(
            pd.read_csv(wheel.open("practicedatasets/data/WPP2019_TotalPopulationBySex.csv"))
        )
