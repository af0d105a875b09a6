"""``python -m cellprice.proxy``: the proxy, without the command line's imports."""

import argparse
from pathlib import Path

from cellprice.proxy.service import PORT, run_proxy

parser = argparse.ArgumentParser(prog="python -m cellprice.proxy", epilog="See cellprice proxy.")
parser.add_argument("--host", "-host", default="127.0.0.1")
parser.add_argument("--port", "-port", type=int, default=PORT)
parser.add_argument("--config", "-config", type=Path)
parser.add_argument("--seed", "-seed", type=int)
parser.add_argument("--state", type=Path)
run_proxy(**vars(parser.parse_args()))
