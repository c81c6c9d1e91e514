import runpy
from pathlib import Path

import pandas as pd

from fracepi.forecast.scoring import score, summarise


def test_the_hubs_ensemble_gets_its_known_scores(shared):
    files = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/hub_files.py"))
    hub = files["Hub"](shared / "data/hub")
    later = hub.forecasts["reference_date"] > pd.Timestamp(files["LAST_TUNING_DATE"])
    scored = hub.without_anomalies(score(hub.forecasts[later], hub.truth))
    table = summarise(scored, ["target"], "hub-baseline").query("model_id == 'hub-ensemble'")
    found = table[["relative_wis_log", "relative_wis"]].round(2).to_numpy().tolist()
    assert found == [[0.64, 0.93], [0.66, 0.68]]
