"""``mediavol completion``."""

import click
from click.shell_completion import get_completion_class

from mediavol.service.cli.terminal import emit_text


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script for a shell's tab completion.

    \b
    Examples:
      eval "$(mediavol completion bash)"
      mediavol completion fish > ~/.config/fish/completions/mediavol.fish
    """
    completer = get_completion_class(shell)
    assert completer
    emit_text([completer(context.find_root().command, {}, "mediavol", "_MEDIAVOL_COMPLETE").source(), "\n"])
