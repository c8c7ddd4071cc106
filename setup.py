"""Installs the library and `las-sdt` without ROS. CMakeLists.txt calls it to compile the loops."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

# These folders travel as data, so that the .msg files stay the only definition.
DATA = {f"las_sdt_ros.io.{name}_files": name for name in ("msg", "config")}
# A module is compiled if a .pxd beside it gives its C types.
TYPED = sorted(Path("las_sdt_ros").rglob("*.pxd"))
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "binding": False,
}


class Compile(build_ext):
    """Compiles all the modules or none, since they call each other in C."""

    def run(self) -> None:
        try:
            self.translate()
            super().run()
        except Exception as error:
            if os.environ.get("LAS_SDT_REQUIRE_COMPILED"):
                raise
            print(f"warning: las_sdt_ros will run uncompiled, and slowly: {error}", file=sys.stderr)
            for each in self.extensions:
                Path(self.get_ext_fullpath(each.name)).unlink(missing_ok=True)
            self.extensions.clear()

    def translate(self) -> None:
        import Cython
        from Cython.Build import cythonize

        # Cython needs the top-level __init__.py that the source must not have.
        stage = Path(self.build_temp).resolve() / "source"
        for path in (*TYPED, *(each.with_suffix(".py") for each in TYPED)):
            (stage / path.parent).mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, stage / path)
            for folder in list(path.parents)[:-1]:
                (stage / folder / "__init__.py").touch()
        newer = {} if Cython.__version__ < "3" else {"legacy_implicit_noexcept": True}
        # Cython 0.29 overlooks a changed .pxd, and the modules must agree on their classes' layout.
        oldest = min((each.stat().st_mtime for each in stage.rglob("*.c")), default=0.0)
        force = any(each.stat().st_mtime > oldest for each in (*TYPED, Path(__file__)))
        made = {}
        for path in TYPED:
            # A tracker is pickled field by field. A field that cannot be must stop the build.
            directives = DIRECTIVES | newer | {"auto_pickle": path.parts[1] == "core"}
            options = {"include_path": [str(stage)], "compiler_directives": directives}
            source = str(stage / path.with_suffix(".py"))
            (module,) = cythonize(source, quiet=True, force=force, **options)
            made[module.name] = module.sources
        for each in self.extensions:
            each.sources = made[each.name]

    def build_extensions(self) -> None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self.build_extension, self.extensions))


setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    packages=[*find_namespace_packages(include=["las_sdt_ros.*"], exclude=["*__*"]), *DATA],
    package_dir=DATA,
    package_data={"": ["*.msg", "*.yaml", "*.csv", "*.html", "*.css", "*.js"]},
    ext_modules=[
        Extension(
            ".".join(each.with_suffix("").parts),
            [str(each.with_suffix(".py"))],
            extra_compile_args=["-O2", "-ftree-vectorize", "-fno-math-errno", "-g0", "-w"],
        )
        for each in TYPED
    ],
    cmdclass={"build_ext": Compile},
)
