"""Fills each `<!-- generated: NAME -->` part of the docs from the code. Run it after changing a key or an example."""

import re
import textwrap
import tomllib
from pathlib import Path

import crtplan
from crtplan.methods.summary import as_text
from crtplan.spec.describing import KeyHelp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = """\
method = "parallel"
solve = "clusters"

[trial]
cluster = "school"
participant = "pupil"

[outcome]
type = "continuous"
name = "reading score at one year"
difference = 3
sd = 10
icc = 0.05

[test]
power = 0.9

[design]
cluster_size = 25
"""


def readme_example() -> str:
    result = crtplan.plan(crtplan.load(tomllib.loads(EXAMPLE)))
    paragraphs = crtplan.render(result, brief=True).strip().split("\n\n")
    quoted = "\n>\n".join(textwrap.fill(each, 118, initial_indent="> ", subsequent_indent="> ") for each in paragraphs)
    run = f"```console\n$ crtplan run trial.toml\n{as_text(result, warnings=False)}\n```"
    return f"```toml\n{EXAMPLE}```\n\n{run}\n\n`crtplan report trial.toml --brief` prints:\n\n{quoted}"


def keys() -> str:
    registry = crtplan.Registry.installed()
    methods = [each.method for each in registry if each.plugin.package == "crtplan"]
    tables: dict[str, dict[KeyHelp, list[str]]] = {}
    for method in sorted(methods, key=lambda method: method.name != "parallel"):
        for key in registry.described(method.name).key_help():
            tables.setdefault(key.key.rpartition(".")[0], {}).setdefault(key, []).append(method.name)
    lines = []
    for table, rows in tables.items():
        repeated = table in ("scenarios", "design.strata")
        lines += [f"### `{'[' * (1 + repeated)}{table}{']' * (1 + repeated)}`" if table else "### Top level", ""]
        lines += ["| Key | Meaning | Takes | Default | Methods |", "|---|---|---|---|---|"]
        order = [key.key for key in rows]
        for key, users in sorted(rows.items(), key=lambda row: order.index(row[0].key)):
            used_by = "all" if len(users) == len(methods) else ", ".join(users)
            name = key.key.rpartition(".")[2]
            lines.append(f"| `{name}` | {key.description} | {key.allowed} | {key.default} | {used_by} |")
        lines.append("")
    return "\n".join(lines).rstrip()


def listing(name: str) -> str:
    language = {".py": "python", ".j2": "jinja", ".toml": "toml"}[Path(name).suffix]
    return f"```{language}\n{(ROOT / 'docs' / name).read_text('utf-8')}```"


def filled(page: Path) -> str:
    def part(found: re.Match[str]) -> str:
        makers = {"readme-example": readme_example, "keys": keys}
        text = makers[found[1]]() if found[1] in makers else listing(found[1])
        return f"<!-- generated: {found[1]} -->\n{text}\n<!-- end -->"

    return re.sub(r"<!-- generated: (\S+) -->.*?<!-- end -->", part, page.read_text("utf-8"), flags=re.DOTALL)


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(filled(each), "utf-8")
