"""The flags of `cgcore config`, from homes with awkward names."""

import os
import subprocess

import pytest
from linking import LIBDIR, config
from systems import needs_posix_shell

from cgcore_c import core


@needs_posix_shell
@pytest.mark.parametrize("name", ["jos\u00e9", "\u7530\u4e2d", "o'brien(2)", "a,b", "two words"])
def test_the_flags_link_a_program_that_runs(name, require, tmp_path, monkeypatch):
    (home := tmp_path / name).mkdir()
    (home / "lib").symlink_to(LIBDIR)
    (tmp_path / "p.c").write_text('#include "cgcore.h"\nint main(void) { return 0; }\n')
    monkeypatch.setattr(core, "__file__", str(home / "core.so"))
    link = f"{require('cc')} p.c -Wl,--no-as-needed $FLAGS && ./a.out"
    environment = os.environ | {"FLAGS": config("--cflags", "--libs")}
    command = f'eval "{link}"' if " " in name else link
    subprocess.run(["sh", "-c", command], cwd=tmp_path, env=environment, check=True)
