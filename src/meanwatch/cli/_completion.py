"""`meanwatch completion`. Each script holds every flag, so that the Tab key never waits for Python."""

import re
from shlex import quote
from types import SimpleNamespace
from typing import Annotated, Any

import typer

from meanwatch._words import one_of
from meanwatch.cli._main import program_for

# Where a placeholder cannot hold them all.
_MORE_CHOICES = {"RULE": ["guaranteed", "small-gap", "moderate-gap", "tail-bound"]}
_PATHS = {"FILE", "SOURCE", "CONFIG", "DIR"}
_HELP = SimpleNamespace(opts=["--help"], is_flag=True, multiple=False, help="Show the command's help.")

_BASH = """\
_meanwatch() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} flags= words= paths= line
  # bash splits --flag=value into three words.
  if [[ $word == = ]]; then word=; elif [[ $before == = ]]; then before=${COMP_WORDS[COMP_CWORD-2]}; fi
  if ((COMP_CWORD == 1)); then
    words=%s flags='--help --version'
  else
    case ${COMP_WORDS[1]} in
%s
    esac
  fi
  if [[ -n $flags && ( $word == -* || -z $words$paths ) ]]; then words=$flags paths=; fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
  if [[ -n $paths ]]; then
    compopt -o filenames 2>/dev/null
    while IFS= read -r line; do COMPREPLY+=("$line"); done < <(compgen -f -- "$word")
  fi
}
complete -F _meanwatch meanwatch"""

_ZSH = """\
#compdef meanwatch
_meanwatch() {
  if ((CURRENT == 2)); then
    local -a names=(%s)
    if [[ $PREFIX == -* ]]; then compadd -- --help --version; else _describe command names; fi
    return
  fi
  shift words
  ((CURRENT--))
  case $words[1] in
%s
  esac
}
if [[ $funcstack[1] == _meanwatch ]]; then _meanwatch "$@"; else compdef _meanwatch meanwatch; fi"""


def completion(
    shell: Annotated[str, typer.Argument(metavar="bash|zsh|fish", help="The shell that will run it.")],
) -> None:
    """Print a script that completes commands and flags.

    In bash or zsh: eval "$(meanwatch completion bash)". In fish: meanwatch completion fish | source.
    """
    scripts = {"bash": _bash, "zsh": _zsh, "fish": _fish}
    print(scripts[one_of("the shell", shell, scripts)](program_for([]).commands))


def _parameters(command: Any) -> tuple[dict[str, Any], list[Any]]:
    """Its flags by name, and its arguments."""
    flags = {one.opts[0]: one for one in (*command.params, _HELP) if one.opts[0].startswith("--")}
    return flags, [one for one in command.params if one.opts[0] not in flags]


def _choices(parameter: Any) -> str:
    """The words that it takes. Capitals in a placeholder stand for something else."""
    words = [word for word in parameter.metavar.split("|") if re.fullmatch(r"[a-z-]+", word)]
    return " ".join(_MORE_CHOICES.get(parameter.metavar, words))


def _takes_path(parameter: Any) -> bool:
    return not _PATHS.isdisjoint(parameter.metavar.split("|"))


def _bash(commands: dict[str, Any]) -> str:
    def offer(one: Any) -> str:
        return f"words={quote(_choices(one))} paths={'1' * _takes_path(one)}"

    lines = []
    for name, command in commands.items():
        flags, arguments = _parameters(command)
        lines.append(f"      {name}) case $before in")
        lines += [f"        {flag}) {offer(one)};;" for flag, one in flags.items() if not one.is_flag]
        lines.append(f"        *) flags={quote(' '.join(flags))} {''.join(map(offer, arguments))};;")
        lines.append("      esac;;")
    return _BASH % (quote(" ".join(commands)), "\n".join(lines))


def _zsh(commands: dict[str, Any]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[][:\\$`]", r"\\\g<0>", text)

    def value(one: Any) -> str:
        action = f"({_choices(one)})" if _choices(one) else " "
        return f":{escaped(one.metavar)}:{'_files' if _takes_path(one) else action}"

    def spec(one: Any) -> str:
        name, text = "*" * one.multiple + one.opts[0], f"[{escaped(one.help)}]"
        return name + text if one.is_flag else f"{name}={text}{value(one)}"

    names, lines = [], []
    for name, command in commands.items():
        flags, arguments = _parameters(command)
        specs = [*map(spec, flags.values()), *map(value, arguments)]
        names.append(quote(f"{name}:{command.help.splitlines()[0]}"))
        lines.append(" \\\n      ".join([f"    {name}) _arguments", *map(quote, specs)]) + ";;")
    return _ZSH % (" ".join(names), "\n".join(lines))


def _fish(commands: dict[str, Any]) -> str:
    def offer(one: Any) -> str:
        return "-F" if _takes_path(one) else f"-f -a {quote(_choices(one))}"

    start = "complete -c meanwatch"
    lines = [f"{start} -f", *(f"{start} -n __fish_use_subcommand -l {name}" for name in ("help", "version"))]
    for name, command in commands.items():
        flags, arguments = _parameters(command)
        lines.append(f"{start} -n __fish_use_subcommand -a {name} -d {quote(command.help.splitlines()[0])}")
        within = f"{start} -n 'contains -- {name} (commandline -opc)[2]'"
        for flag, one in flags.items():
            takes = "" if one.is_flag else f" -r {offer(one)}"
            lines.append(f"{within} -l {flag[2:]}{takes} -d {quote(one.help)}")
        lines += [f"{within} {offer(one)}" for one in arguments]
    return "\n".join(lines)
