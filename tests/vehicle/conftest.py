import pytest


@pytest.fixture
def road(write):
    """Writes a route of target speeds, from rows of km, km/h and grade in percent."""

    def written(*rows):
        return write("distance_km,speed_kmh,grade_pct\n" + "".join(f"{km},{kmh},{grade}\n" for km, kmh, grade in rows))

    return written
