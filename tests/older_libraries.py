"""A pytest plugin for the quick tests, which run on older libraries and without PyTorch."""

from inspect import signature

import lightgbm  # noqa: F401 (4.2 imports Dask, which warns in 2024.11)
import psutil
import pytest
import sklearn
import spotpy  # noqa: F401 (1.6.4 warns as it is compiled, and some tests turn warnings into errors)
from sklearn.utils import estimator_checks

if not hasattr(psutil.Process, "net_connections"):  # before psutil 6
    psutil.Process.net_connections = psutil.Process.connections

_parametrize_with_checks = estimator_checks.parametrize_with_checks
if "xfail_strict" not in signature(_parametrize_with_checks).parameters:  # before scikit-learn 1.8
    estimator_checks.parametrize_with_checks = lambda estimators, xfail_strict=None, **keywords: (
        _parametrize_with_checks(estimators, **keywords)
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except ValueError as error:
        if "PyTorch is not installed" in str(error):
            pytest.skip("PyTorch is not installed")
        raise


def pytest_collection_modifyitems(items):
    for item in items:
        if item.name.startswith("test_pandas_output_keeps_the_index") and sklearn.__version__.startswith("1.6."):
            item.add_marker(pytest.mark.xfail(reason="set_output of scikit-learn 1.6 drops the index of a Series"))
