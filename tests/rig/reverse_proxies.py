"""nginx and haproxy on the centre's address, in front of services that listen on loopback."""

import re
import shutil
import subprocess
from pathlib import Path

from deploy.engine import lacking

PAGE = Path(__file__).parents[2] / "docs" / "machines.md"
PAGES_ADDRESS = "192.0.2.10"
_NGINX = """daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr;
events {{}}
http {{ access_log off; client_body_temp_path {folder}; proxy_temp_path {folder}; {settings} }}
"""


def start_in_front(machines, program, *, without=()):
    """With the settings of the manual, less the lines that have any of the words ``without``."""
    if not shutil.which(program):
        lacking(f"this needs {program}")
    (settings,) = re.findall(rf"```{program}\n(.*?)```", PAGE.read_text(), re.DOTALL)
    lines = settings.replace(PAGES_ADDRESS, machines.centre.backhaul).splitlines(keepends=True)
    settings = "".join(line for line in lines if not any(word in line for word in without))
    file = machines.folder / f"{program}.conf"
    if program == "nginx":
        file.write_text(_NGINX.format(folder=machines.folder, settings=settings))
    else:
        file.write_text(settings)
    option = "-c" if program == "nginx" else "-f"
    with (machines.folder / f"{program}.log").open("ab") as log:
        machines.processes[program] = machines.centre.start(
            program, option, file, stdout=log, stderr=subprocess.STDOUT
        )
