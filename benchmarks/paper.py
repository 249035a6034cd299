"""The paper's sweeps beside the peers, as tables and figures.

paper.py FOLDER [registration] [pnp] [denoising] [--trials N]
"""

import argparse
from pathlib import Path

import paper_denoising
import paper_pnp
import paper_registration

PARTS = {"registration": paper_registration.run, "pnp": paper_pnp.run, "denoising": paper_denoising.run}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path, help="for the figures")
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--trials", type=int, default=100, help="for each setting")
    given = parser.parse_args()
    for part in given.parts or PARTS:
        PARTS[part](given.folder, given.trials)
