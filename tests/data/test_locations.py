import pytest

from fracepi.data.read.locations import read_locations, with_locations
from fracepi.data.reading import read_source
from fracepi.errors import InputError

TABLE = "abbreviation,location,location_name,population\nCA,06,California,390\nGA,13,Georgia,110\n"
BY_CODE = "date,location,value\n2024-01-06,06,5\n2024-01-06,13,7\n2024-01-06,99,7\n"
BY_BOTH = (
    "date,location,location_name,value,weekly_rate\n"
    "2024-01-06,06,California,5,1.3\n2024-01-06,13,Georgia,7,6.4\n"
)


@pytest.fixture
def source_of(tmp_path):
    def source(counts, table):
        (tmp_path / "counts.csv").write_text(counts)
        (tmp_path / "locations.csv").write_text(table, encoding="utf-8")
        locations = read_locations(tmp_path / "locations.csv")
        return with_locations(read_source(tmp_path / "counts.csv"), locations)

    return source


@pytest.mark.parametrize("counts", [BY_CODE, BY_BOTH])
@pytest.mark.parametrize(
    "table", [TABLE, "\ufeff" + TABLE.replace(",06,", ",6,").replace(",", ";")]
)
def test_a_place_gets_its_name_and_population_and_is_found_by_any_name(source_of, counts, table):
    source = source_of(counts, table)
    places = source.select("all").places
    assert [(one.name, one.population) for one in places] == [("California", 390), ("Georgia", 110)]
    assert [source.find(name) for name in ("06", "CA", "california")] == [places[0]] * 3
    assert [source.find(name) for name in ("13", "GA", "Georgia")] == [places[1]] * 3


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE + "CA,06,California,400\n", "2 rows are about '06'"),
        (TABLE.replace("110", "0"), "row 3, column 'population'"),
        (TABLE.replace("110", "many"), "row 3, column 'population'"),
        ("population,area\n5,6\n", "names no places"),
    ],
)
def test_a_faulty_table_is_refused(source_of, table, message):
    with pytest.raises(InputError, match=message):
        source_of(BY_CODE, table)
