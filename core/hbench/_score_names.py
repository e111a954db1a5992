"""The names under which a run holds the values of one metric."""


def score_names(key: str) -> set[str]:
    by_period = {f"{period}_{key}{suffix}" for period in ("train", "dev", "test") for suffix in ("", "_left_out")}
    return by_period | {f"test_{key}_low", f"test_{key}_high"}
