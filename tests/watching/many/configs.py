"""Small configs."""

STATED = "[defaults]\nmean = 0\nvariance = 1\nlevel = 2\nthreshold = 5\n"


def monitor(name, more=""):
    return f'[[monitor]]\nname = "{name}"\nfile = "{name}.csv"\n{more}\n'


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def written(folder, text, **files):
    for name, rows in files.items():
        (folder / f"{name}.csv").write_text(rows)
    (folder / "monitors.toml").write_text(text)
    return folder / "monitors.toml"
