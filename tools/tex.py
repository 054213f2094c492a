"""Find TeX, or install it where that is safe to do unasked."""

import os
import shutil
import subprocess
import sys

PACKAGES = "texlive-latex-recommended lmodern latexmk"


def is_present() -> bool:
    if not all(map(shutil.which, ["latexmk", "pdflatex", "kpsewhich"])):
        return False
    styles = ["booktabs.sty", "lmodern.sty", "microtype.sty"]
    return subprocess.run(["kpsewhich", *styles], capture_output=True).returncode == 0


def install_command() -> str:
    if shutil.which("apt-get"):
        apt = "apt-get" if os.geteuid() == 0 else "sudo apt-get"
        return f"{apt} update -qq && {apt} install -y -qq --no-install-recommends {PACKAGES}"
    if sys.platform == "darwin":
        return "brew install --cask mactex-no-gui"
    if shutil.which("dnf"):
        return "sudo dnf install texlive-collection-latexrecommended texlive-lm latexmk"
    if shutil.which("pacman"):
        return "sudo pacman -S texlive-latexrecommended texlive-fontsrecommended texlive-binextra"
    return "tlmgr install collection-latexrecommended lm latexmk"


def ensure() -> bool:
    """Whether TeX is there, after installing it on Debian or Ubuntu if it was not."""
    if is_present():
        return True
    if shutil.which("apt-get"):
        print(f"TeX is missing. Installing {PACKAGES} (about 60 MB) with\n  {install_command()}")
        environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(install_command(), shell=True, env=environment, stdout=subprocess.DEVNULL)
    return is_present()
