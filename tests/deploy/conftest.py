import shutil

import pytest

from deploy.engine import ROOT, run


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    """A repository of the checkout's files, without anything that git ignores."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this needs git and a git checkout")
    folder = tmp_path_factory.mktemp("a checkout")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message=Copy")
    return folder
