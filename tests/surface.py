"""All that programs may rely on, a line for each. ``python -m tests.surface`` adds new lines to surface.txt."""

import inspect
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import click

import mediavol as api
import mediavol.testing
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.service.cli.main import cli
from mediavol.service.http.app import create_app
from mediavol.service.http.served import ServedSources
from tests.support import mediavol as run

PINNED = Path(__file__).with_name("surface.txt")

MEMBERS = {
    "Volume": "info entries entry directories open records space present close put remove rename mkdir rmdir",
    "Report": "ok findings count to_json",
    "Entry": "to_json",
    "Finding": "to_json",
}
CARD = "cards/egk_g21.xml --auth cards/hba_doctor.xml"
MEDIA = ["payroll.aws", "payroll-8in.imd", "office.img", "claims.txt", CARD]
OUTPUTS = [
    *(f"{command} {medium} --json" for command in ("info", "ls") for medium in MEDIA),
    *(
        f"show {file} --as json"
        for file in ("payroll.aws", "claims.txt", "order.edi", f"{CARD} NFD.xml", f"{CARD} DPE.xml")
    ),
    f"check {CARD} --json",
    f"card status {CARD} --json",
    "card log cards/egk_blank.xml --json",
    "calinx summary ledger.db --as json",
]


def parameters(title, function):
    yield title
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {index}"
        default = "" if callable(parameter.default) else f" = {parameter.default!r}"
        if parameter.name != "self" and parameter.kind is not parameter.VAR_KEYWORD:
            yield f"{title}: {parameter.name}{place}{' required' if parameter.default is parameter.empty else default}"


def python_api():
    for module in api, mediavol.testing:
        for name in module.__all__:
            thing, title = getattr(module, name), f"python {module.__name__}.{name}"
            if name == "Volume":
                yield from (f"{title}.put: {field}" for field in PutOptions._fields)
            elif inspect.isclass(thing) and issubclass(thing, Exception):
                yield f"{title}({thing.__base__.__name__})"
            else:
                yield from parameters(title, thing)
            for member in MEMBERS.get(name, "").split():
                value = getattr(thing, member)
                yield from parameters(f"{title}.{member}", value) if callable(value) else [f"{title}.{member}"]


def commands(command=cli, title="mediavol"):
    yield title, command
    for name in command.list_commands(click.Context(command)) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(click.Context(command), name), f"{title} {name}")


def command_line():
    for title, command in commands():
        yield f"command {title}"
        arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
        for index, argument in enumerate(arguments, 1):
            yield f"command {title}: argument {index} {argument.name}{' required' * argument.required}"
        for option in (parameter for parameter in command.params if parameter not in arguments):
            for value in getattr(option.type, "choices", [""]):
                yield f"command {title}: {' '.join(option.opts)} {value}{' required' * option.required}".rstrip()


def keys(value, path):
    for item in value if isinstance(value, list) else ():
        yield from keys(item, f"{path}[]")
    for key, item in value.items() if isinstance(value, dict) and not path.endswith(".formats") else ():
        yield f"{path}.{key}"
        yield from keys(item, f"{path}.{key}")


def json_keys():
    pins = {"MEDIAVOL_AUTH_PIN": "123456", "MEDIAVOL_PIN": "123456"}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run("demo", ".", status=0)
        run("calinx", "apply", "ledger.db", "claims.txt", status=0)
        run(
            "put",
            "cards/egk_blank.xml",
            "cards/egk_g21.dpe.xml",
            "--name=DPE.xml",
            *CARD.split()[1:],
            env=pins,
            status=0,
        )
        for line in OUTPUTS:
            yield from keys(run(*line.split(), env=pins, status=0).json(), f"json {line.replace(CARD, 'CARD')}: ")


def routes():
    with closing(ServedSources([__file__], OpenOptions())) as served:
        schema = create_app(served, "token", 1, bool).openapi()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            yield f"http {method.upper()} {path}"
            yield from (f"http {method.upper()} {path}: {one['name']}" for one in operation.get("parameters", ()))
    for name, model in schema["components"]["schemas"].items():
        yield from (f"http {name}.{key}" for key in model.get("properties", ()))


def surface():
    return {*python_api(), *command_line(), *json_keys(), *routes()}


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface() | set(PINNED.read_text().splitlines()))))
