"""Loading a plug-in file, and carrying plug-ins to workers that have neither the file nor the notebook."""

import contextlib
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from codesign.errors import InputError, PluginError
from codesign.plugins.registry import Plugin, describe_failure
from codesign.plugins.user_code import UserCode


def load_file(path: str | Path) -> None:
    """Run a Python file, whose decorators register its plug-ins. It may import the modules that lie beside it."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"{path}: there is no such plug-in file.\nCheck the name and the folder.")
    folder = str(file.absolute().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    module = ModuleType(f"plugin_file_{file.stem}".replace(".", "_"))
    module.__file__ = str(file.absolute())
    sys.modules[module.__name__] = module
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output may be a command's JSON
            exec(compile(file.read_bytes(), str(file), "exec"), vars(module))  # never from stale bytecode
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: loading it raised {describe_failure(error)}.\nCorrect the file.") from error


def pack(plugins: Sequence[Plugin]) -> bytes:
    """Plug-ins as bytes that hold the user's code itself. A worker needs only the libraries that it imports."""
    import cloudpickle

    modules = {module for plugin in plugins for module in UserCode(plugin.function, {}).modules}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        for plugin in plugins:  # one at a time first, to name the one at fault
            try:
                cloudpickle.dumps(plugin)
            except Exception as error:
                raise plugin.error(
                    f"cannot be sent to other processes ({error})",
                    "Keep open files, locks and connections out of it, or run with --jobs 1.",
                ) from error
        return cloudpickle.dumps(list(plugins))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(packed: bytes) -> list[Plugin]:
    """The plug-ins that ``pack`` was given. The bytes come from the coordinator, never from a stored file."""
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise PluginError(f"A plug-in needs {error.name}, which a worker lacks.\nInstall it on every worker.") from None
