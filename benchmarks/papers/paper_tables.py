"""The tables of docs/papers.md, and the README's headline."""

import numpy as np
import pandas as pd
from pivots import baselines, cell, markdown, pivot, runs

from hbench._data.load import load
from hbench._data.options import DataOptions
from hbench._pipeline.inputs.decomposer import learn
from hbench._plugins.specs import parse_one
from hbench._tracking.store import Store

STATIONS = ["wei-huaxian", "wei-xianyang", "wei-zhangjiashan"]


def equal(column: str, values: list, title: str = "`{}`") -> dict[str, str]:
    return {title.format(value): f"{column} == {value!r}" for value in values}


def named(*names: str) -> dict[str, str]:
    return {name.upper(): f"decomposer == {name!r}" for name in names}


def across(first: dict[str, str], second: dict[str, str]) -> dict[str, str]:
    return {f"{a}, {b}": f"{first[a]} and {second[b]}" for a in first for b in second}


TSDP_DECOMPOSERS = named("vmd", "ssa", "dwt", "eemd")
TWO_STAGE = equal("sampler", ["tsdp", "tsdp-causal"])
WHOLE_AND_STEPWISE = equal("sampler", ["odb", "fsdb"])


def tsdp_main() -> pd.DataFrame:
    """Experiments 1 and 2, which have the largest budget, and their baselines."""
    frame = runs("tsdp").query("lead == 1 and pca.isna() and framework == 'direct'")
    return frame.query("role == 'baseline' or trials == trials.max()")


def headline() -> str:
    frame = tsdp_main().query("role == 'baseline' or validation == 'kfold'")
    columns = {
        "Sees the month that it forecasts (`tsdp`)": "sampler == 'tsdp'",
        "Stops before it (`tsdp-causal`)": "sampler == 'tsdp-causal'",
        "Stops before it in training too (`fsdb`)": "sampler == 'fsdb'",
    }
    table = pivot(frame, "Decomposition", named("vmd", "ssa", "dwt"), columns)
    return f"{table}\n\n{baselines(frame)}"


def tsdp_protocols() -> str:
    frame = tsdp_main()
    mixed = {title: f"{query} and validation == 'kfold'" for title, query in TWO_STAGE.items()}
    unmixed = {f"{title}, unmixed": f"{query} and validation == 'dev'" for title, query in TWO_STAGE.items()}
    table = pivot(frame, "", TSDP_DECOMPOSERS, mixed | equal("sampler", ["fsdb"]) | unmixed)
    return f"{table}\n\n{baselines(frame[frame.tuner.eq('none') | frame.validation.eq('kfold')])}"


def tsdp_sum() -> str:
    frame = runs("tsdp").query("lead == 1 and pca.isna() and validation == 'kfold'")
    return pivot(frame, "", TSDP_DECOMPOSERS, across(TWO_STAGE, equal("framework", ["direct", "sum"])))


def tsdp_pca() -> str:
    frame = runs("tsdp").query("pca.notna()")
    frame = frame.assign(dropped=frame.pca.map(str))
    columns = equal("dropped", sorted(set(frame.dropped), key=lambda text: (len(text), text)), "{}")
    return pivot(frame, "Principal components dropped", across(TSDP_DECOMPOSERS, TWO_STAGE), columns)


def tsdp_leads() -> str:
    rows = across(TSDP_DECOMPOSERS, TWO_STAGE) | {
        "Plain SVR": "role == 'plain'",
        "Climatology": "model == 'climatology'",
    }
    return pivot(runs("tsdp"), "Lead in months", rows, equal("lead", [3, 5, 7, 9], "{}"))


def tsdp_choices() -> str:
    """What the rules for K and for the lags choose on the training period."""
    frame = (
        tsdp_main().query("decomposer == 'vmd' and sampler == 'tsdp' and validation == 'kfold'").set_index("dataset")
    )
    rows = []
    for station in STATIONS:
        training = load(station, DataOptions(end="1998")).values
        modes = learn(parse_one("decomposer", "vmd:k=auto"), training)["k"]
        rows.append([station, str(modes), str(len(frame.chosen_lags[station][0][0]))])
    return markdown(["Station", "Modes by `k=auto`", "Lags of the first of 8 modes"], rows)


def ensemble_models() -> str:
    frame = runs("vmd-ensemble").query("lead == 1")
    systems = {
        f"VMD, `{model}`": f"model == {model!r} and decomposer != 'eemd'" for model in ("arma", "gbrt", "svr", "mlp")
    }
    systems["EEMD, `mlp`"] = "model == 'mlp' and decomposer != 'vmd'"
    protocols = {title: f"{query} and role == 'decomposed'" for title, query in WHOLE_AND_STEPWISE.items()}
    gauges = equal("dataset", sorted(set(frame.dataset)), "{}")
    rows = systems | {"Persistence": "model == 'persistence'"}
    return pivot(frame, "", rows, across(gauges, protocols | {"plain": "role != 'decomposed'"}))


def ensemble_leads() -> str:
    rows = {f"VMD, {title}": f"{query} and decomposer == 'vmd'" for title, query in WHOLE_AND_STEPWISE.items()}
    rows |= {"Plain": "role == 'plain'", "Persistence": "model == 'persistence'"}
    frame = runs("vmd-ensemble").query("model in ['mlp', 'persistence']")
    return pivot(frame, "Lead in days", rows, equal("lead", [1, 3, 5, 7], "{}"))


def fsdb_samplers() -> str:
    frame = runs("fsdb")
    settings = {
        "`vmd:k=3:alpha=100`": "decomposer_k == 3 and decomposer_alpha == 100",
        "`ssa:window=7`": "decomposer_window == 7",
    }
    lakes = sorted(set(frame.dataset))
    table = pivot(
        frame, "", across(equal("dataset", lakes, "{}"), settings), equal("sampler", ["odb", "kn", "sdb", "fsdb"]), 3
    )
    return "\n\n".join([table, *(f"{lake}. {baselines(frame[frame.dataset == lake], 3)}" for lake in lakes)])


def fsdb_sweeps() -> str:
    rows = []
    for (lake, decomposer), sweep in runs("fsdb").query("role == 'decomposed'").groupby(["dataset", "decomposer"]):
        sweep = sweep.assign(
            dev=[scores["nse"] for scores in sweep.dev_metrics], setting=sweep.label.str.split().str[0]
        )
        sdb, fsdb = (sweep[sweep.sampler == sampler].set_index("setting") for sampler in ("sdb", "fsdb"))
        picks = [sdb.nlargest(1, "nse"), fsdb.nlargest(1, "nse"), fsdb.nlargest(1, "dev")]
        wins = f"{(fsdb.nse > sdb.nse.reindex(fsdb.index)).sum()} of {len(fsdb)}"
        rows.append([lake, decomposer.upper(), *(cell(pick, digits=3) for pick in picks), wins])
    return markdown(
        ["Lake", "Sweep", "`sdb`, best on test", "`fsdb`, best on test", "`fsdb`, best on dev", "`fsdb` beats `sdb`"],
        rows,
        2,
    )


DIP_SYSTEMS = {
    "VMD-LSTM": "model == 'lstm' and framework == 'sum'",
    "VMD-GRU": "model == 'gru' and framework == 'sum' and tuner == 'none'",
    "VMD-GRU-SFS, `sum`": "framework == 'sum' and tuner == 'sfs'",
    "VMD-GRU-SFS, `dip`": "framework == 'dip'",
}


def dip_systems() -> str:
    frame = runs("dip").query("lead == 1")
    fitting = {run.run_id: run.metrics["seconds_fit"] for run in Store().runs("dip")}
    rows = []
    for title, query in DIP_SYSTEMS.items():
        chosen = frame.query(query)
        scores = [cell(chosen.query(sampler)) for sampler in WHOLE_AND_STEPWISE.values()]
        rows.append([title, *scores, f"{np.mean([fitting[run_id] for run_id in chosen.run_id]):.1f}"])
    return f"{markdown(['', *WHOLE_AND_STEPWISE, 'Seconds to fit'], rows)}\n\n{baselines(frame[frame.tuner == 'none'])}"


def dip_leads() -> str:
    tuned = {title: query for title, query in DIP_SYSTEMS.items() if "SFS" in title}
    rows = across(tuned, WHOLE_AND_STEPWISE) | {"Plain GRU-SFS": "role == 'plain' and tuner == 'sfs'"}
    rows["Climatology"] = "model == 'climatology'"
    return pivot(runs("dip").query("dataset == 'wei-huaxian'"), "Lead in months", rows, equal("lead", [1, 2, 3], "{}"))


def rainfall_protocols() -> str:
    rows = across(named("vmd", "dwt") | {"Plain": "role == 'plain'"}, equal("model", ["mlp", "elm", "lssvr"]))
    columns = {
        "`split`, concurrent": "concurrent and sampler == 'split'",
        "`fsdb`, concurrent": "concurrent and sampler == 'fsdb'",
        "`fsdb`, a day ahead": "not concurrent",
    }
    return pivot(runs("rainfall-runoff"), "", rows | {"Persistence": "model == 'persistence'"}, columns, 3)


def rainfall_indices() -> str:
    frame = runs("rainfall-runoff").query("concurrent and model == 'lssvr'")
    columns = across(named("vmd", "dwt"), equal("sampler", ["split", "fsdb"])) | {"Plain": "role == 'plain'"}
    rows = [
        [f"`{key}`", *(cell(frame.query(query), key, 3) for query in columns.values())] for key in frame.metrics.iloc[0]
    ]
    return markdown(["", *columns], rows)


def ceemdan_vmd() -> str:
    frame = runs("ceemdan-vmd")
    stations = {name.removeprefix("wei-").title(): f"dataset == '{name}'" for name in sorted(set(frame.dataset))}
    methods = {
        "CEEMDAN-VMD-PSO-LSTM, `odb`": "role == 'decomposed' and sampler == 'odb'",
        "CEEMDAN-VMD-PSO-LSTM, `fsdb`": "role == 'decomposed' and sampler == 'fsdb'",
        "Plain PSO-LSTM": "role == 'plain'",
        "Climatology": "model == 'climatology'",
    }
    return pivot(frame, "", methods, stations)


TABLES = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(headline, tsdp_protocols, tsdp_sum, tsdp_pca, tsdp_leads, tsdp_choices, ensemble_models, ensemble_leads),
        *(fsdb_samplers, fsdb_sweeps, dip_systems, dip_leads, rainfall_protocols, rainfall_indices),
        ceemdan_vmd,
    )
}
