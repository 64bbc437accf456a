"""Lets MkDocs build pages that are written to be read in the repository.

The README, changelog and contributing guide become pages. Any other file outside docs/ that a page links to is
copied into the site.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
ROOT_PAGES = {
    ROOT / "README.md": "about.md",
    ROOT / "CHANGELOG.md": "changelog.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
}
LINK = re.compile(r'(\]\(|^\[.+\]: |src=")(?!\w+:)([^\s)#"]+)', re.M)
NAMED_BLOCK = re.compile(r"^```(\w+) (\S+)$", re.M)


def site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return ROOT_PAGES.get(path, f"source/{path.relative_to(ROOT).as_posix().lstrip('.')}.txt")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked: set[Path] = set()
    for page in (*ROOT_PAGES, *DOCS.rglob("*.md")):
        if stale := files.get_file_from_path(site_path(page)):
            files.remove(stale)
        files.append(File.generated(config, site_path(page), content=_for_the_site(page, linked)))
    for path in sorted(linked):
        if site_path(path).startswith("source/"):
            files.append(File.generated(config, site_path(path), abs_src_path=str(path)))
    return files


def _for_the_site(page: Path, linked: set[Path]) -> str:
    """The page's text, with its links moved. Each file that it links to is added to `linked`."""

    def moved(link: re.Match[str]) -> str:
        target = (page.parent / link[2]).resolve()
        if not target.is_file():
            raise FileNotFoundError(f"{page} links to {link[2]}, which is not a file")
        linked.add(target)
        return link[1] + posixpath.relpath(site_path(target), posixpath.dirname(site_path(page)) or ".")

    return NAMED_BLOCK.sub(r'```\1 title="\2"', LINK.sub(moved, page.read_text(encoding="utf-8")))
