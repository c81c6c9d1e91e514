"""What a comparison with the papers needs beyond a run's own fits."""

from collections.abc import Collection
from pathlib import Path

from fracepi.config import Config, overlay, parse_config
from fracepi.locations import shipped
from fracepi.papers.settings import REFITS
from fracepi.pipeline.jobs import job
from fracepi.pipeline.layout import RESULTS
from fracepi.pipeline.plan import PlacePlan, Plan
from fracepi.pipeline.sources import snapshots
from fracepi.yaml_text import read_yaml


def refit_configs(config: Config, places: Collection[str]) -> dict[str, Config]:
    """The configs in config/papers/ for these places, with the run's sampler and seed."""
    if not config.papers.compare:
        return {}
    shared = config.model_dump(include={"sampler", "seed"})
    return {
        name: parse_config(overlay(read_yaml(shipped(f"config/papers/{name}.yaml")), shared))
        for name, place in REFITS.items()
        if place in places
    }


def _folders(place: PlacePlan) -> tuple[Path, Path, dict[str, Path]]:
    posteriors = {name: fit.whole.folder / "posterior.nc" for name, fit in place.fits.items()}
    return place.data, place.forecast.folder, posteriors


def comparison_job(config: Config, plan: Plan) -> str:
    return job(
        "fracepi.pipeline.paper_comparison:write_comparison",
        code=["papers", "report"],
        folder=RESULTS / "papers",
        config=config,
        found=snapshots(config),
        places={name: _folders(place) for name, place in plan.places.items()},
        refits={name: _folders(place) for name, place in plan.refits.items()},
    )
