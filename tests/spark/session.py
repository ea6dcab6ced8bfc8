import os
import shutil
import sys
from contextlib import contextmanager
from importlib.util import find_spec

import pytest


@contextmanager
def session(master, folder):
    """A Spark session on loopback."""
    if not (find_spec("pyspark") and shutil.which("java")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pyspark and Java")
    import pyspark

    os.environ.update(
        PYSPARK_PYTHON=sys.executable,
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="localhost",
        SPARK_HOME=os.path.dirname(pyspark.__file__),
        SPARK_SCALA_VERSION="2.13",
    )
    options = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "Europe/Vienna",
        "spark.sql.warehouse.dir": str(folder),
    }
    spark = pyspark.sql.SparkSession.builder.master(master).config(map=options).getOrCreate()
    try:
        yield spark
    finally:
        spark.stop()
