"""The plugins that are used when the user names none. No other module of the core knows a plugin's name."""

DATASETS = "fulda"
DECOMPOSERS = "vmd"
SAMPLERS = "fsdb"
SELECTORS = "fixed:lags=7"
FRAMEWORKS = "sum"
MODELS = "xgboost"
METRICS = "nse,kge,rmse,mae,nrmse,ppts"
NO_TUNER = "none"

SPLIT = "60/20/20"
MAX_GAP = 3
EXPERIMENT = "hbench"

# A run without decomposition is the same under every sampler and framework, so it is always filed under these.
PLAIN_DECOMPOSER = "none"
PLAIN_SAMPLER = "fsdb"
PLAIN_FRAMEWORK = "direct"
BASELINE_SELECTOR = "fixed:lags=1"

# What stands in the model's place for the average of the best runs.
AVERAGE = "average"
