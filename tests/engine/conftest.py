import shutil
import subprocess
import sys

import pytest

from services import uv

MLFLOW_3_4 = ["mlflow-skinny==3.4.0", "SQLAlchemy==2.0.36", "alembic==1.14.0", "psycopg2-binary==2.9.10"]
LOG_A_RUN = """
import sys, mlflow
client = mlflow.MlflowClient(sys.argv[1])
found = client.get_experiment_by_name("thesis")
experiment = found.experiment_id if found else client.create_experiment("thesis")
client.create_run(experiment)
print(len(client.search_runs([experiment])))
"""


@pytest.fixture(scope="session")
def log_with_mlflow_3_4(tmp_path_factory):
    """Adds a run to a store with the real MLflow 3.4, and gives the number of runs that it then finds."""
    folder = tmp_path_factory.mktemp("mlflow-3.4")
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--compile-bytecode", "--python", folder, *MLFLOW_3_4)
    python = shutil.which("python", path=folder / ("Scripts" if sys.platform == "win32" else "bin"))
    return lambda uri: int(subprocess.run([python, "-c", LOG_A_RUN, uri], capture_output=True, check=True).stdout)
