"""A hub's tasks.json for the small study, whose weeks end on Sundays."""

import json

from small_study import day

LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


def optional(*values):
    return {"required": None, "optional": list(values)}


def required(*values):
    return {"required": list(values), "optional": None}


def sampling(count=100, joint_within=("reference_date", "location", "target"), is_required=False):
    limits = {"min_samples_per_task": count, "max_samples_per_task": count}
    return {
        "output_type_id_params": {**limits, "compound_taskid_set": list(joint_within)},
        "is_required": is_required,
        "value": {"type": "integer", "minimum": 0},
    }


def model_task(name="wk inc hosp", outputs=None, about=None, **task_ids):
    sundays = [str(day(number)) for number in range(6, 140, 7)]
    quantile = {"output_type_id": required(*LEVELS), "is_required": True, "value": {"minimum": 0}}
    return {
        "task_ids": {
            "reference_date": optional(*sundays[:12]),
            "target": optional(name),
            "horizon": optional(-1, 0, 1.0, 2, 3),
            "location": optional("US", "01", "06"),
            "target_end_date": optional(*sundays),
        }
        | task_ids,
        "output_type": {"quantile": quantile, "sample": sampling()} | (outputs or {}),
        "target_metadata": [
            {
                "target_id": name,
                "target_keys": {"target": name},
                "target_units": "count",
                "is_step_ahead": True,
                "time_unit": "week",
            }
            | (about or {})
        ],
    }


def write_hub(folder, *tasks, **of_round):
    """Write tasks.json and locations.csv, and return the config's keys for them."""
    rules = {
        "round_id_from_variable": True,
        "round_id": "reference_date",
        "model_tasks": tasks or [model_task()],
        "submissions_due": {"relative_to": "reference_date", "start": -6, "end": -3},
    }
    text = json.dumps({"rounds": [rules | of_round]}, indent=1)
    (folder / "tasks.json").write_text(text, encoding="utf-8-sig", newline="\r\n")
    (folder / "locations.csv").write_text("location,location_name\n01,North\n06,South\n")
    hub = {"tasks": "tasks.json", "model_id": "team-model", "targets": {"cases": "wk inc hosp"}}
    return {"hub": hub, "locations": "locations.csv"}
