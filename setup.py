"""Hand the facts in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

config = ConfigParser(default_section="unused")
config.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")
settings = config["DEFAULT"]

setup(
    version=settings["version"],
    keywords=settings["keywords"].split(),
    packages=find_packages(include=["probfc*"]),
    package_data={"probfc": ["py.typed", "data/*"]},
    install_requires=settings["requirements"].split(),
    extras_require={name: needs.split() for name, needs in config["extras"].items()},
    entry_points={
        "console_scripts": settings["console_scripts"].split(),
        "nbdev": ["probfc=probfc._modidx:d"],
    },
)
