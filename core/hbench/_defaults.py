"""The plugins that are used when the user names none. No other module of the core knows a plugin's name."""

DATASETS = "fulda"
DECOMPOSERS = "vmd"
SAMPLERS = "fsdb"
SELECTORS = "fixed:lags=7"
FRAMEWORKS = "sum"
MODELS = "xgboost"
METRICS = "nse,kge,rmse,mae,nrmse,ppts"
NO_TUNER = "none"
NO_SIMULATOR = "none"

SPLIT = "60/20/20"
MAX_GAP = 3
EXPERIMENT = "hbench"
BEST_RECIPE = "best"

# A run without decomposition is the same under every sampler and framework, so it is always filed under these.
# They name their package, so that another's plugin of the same name cannot get in the way.
PLAIN_DECOMPOSER = "hbench/none"
PLAIN_SAMPLER = "hbench/fsdb"
PLAIN_FRAMEWORK = "hbench/direct"
BASELINE_SELECTOR = "hbench/fixed:lags=1"

# What stands in the model's place for the average of the best runs.
AVERAGE = "average"
