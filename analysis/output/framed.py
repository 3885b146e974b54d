"""Adapt a page of the report to a viewer that shows it in a sandboxed frame, as MLflow does.

A page in such a frame can load no other file. So its figures are put inside it, and its links and
interactive plots are switched off. Opened from a folder, the same page works as the original does.
"""

import base64
import html
import re
from pathlib import Path

REVISION = 1
"""Raise it when the pages change, so that those in MLflow are replaced."""

_MEDIA_TYPES = {".svg": "image/svg+xml", ".png": "image/png"}
# The templates escape all text, so these patterns match only their own tags.
_IMAGE = re.compile(r'(<img\b[^>]*? src=")([^"]+)')
_LINK = re.compile(r'(<a\b[^>]*? )href=("[^"]*")')
_NOTICE = """
<style>
  #only-in-frame { max-width: none; font-size: 0.8rem; white-space: pre-line; }
  html:not(.framed) #only-in-frame, .framed :is(#replay, #explorer) { display: none; }
  .framed a[data-href]:not([data-href^="#"]) { color: inherit; }
  .framed :is(.caption a, header nav a:not([data-href^="#"])) { display: none; }
  .framed a[data-href^="#"] { cursor: pointer; text-decoration: underline; }
</style>
<p id="only-in-frame" class="caveats">%s</p>
<script>
  document.documentElement.classList.toggle("framed", window.top !== window);
  addEventListener("DOMContentLoaded", () => {
    for (const link of document.querySelectorAll("a[data-href]")) {
      const target = link.dataset.href;
      if (window.top === window) link.href = target;
      else if (target.startsWith("#"))
        link.onclick = () => document.getElementById(target.slice(1)).scrollIntoView();
    }
  });
</script>
"""


def framed_page(page: Path, report: Path, notice: str) -> str:
    """Give the HTML of a page of the folder `report`. In a frame, it starts with `notice`."""

    def with_content(match: re.Match[str]) -> str:
        image = (page.parent / html.unescape(match[2])).resolve()
        is_figure = image.parent == (report / "figures").resolve() and image.is_file()
        if not is_figure or image.suffix not in _MEDIA_TYPES:
            return match[0]
        content = base64.b64encode(image.read_bytes()).decode()
        return f"{match[1]}data:{_MEDIA_TYPES[image.suffix]};base64,{content}"

    # Scripts are at the end. They may hold text that looks like a tag.
    markup, *scripts = re.split("(?=<script)", page.read_text("utf-8"), maxsplit=1)
    markup = _IMAGE.sub(with_content, _LINK.sub(r"\1data-href=\2", markup))
    return markup.replace("<body>", "<body>" + _NOTICE % html.escape(notice), 1) + "".join(scripts)
