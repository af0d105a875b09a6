"""A page of results inside a notebook."""

import html

_HEIGHT_PX = 1100


def embedded(headline: str, page: str) -> str:
    """The frame keeps the page's styles and scripts apart from the notebook's. The headline stands
    outside it, for viewers that strip frames."""
    frame = f'<iframe sandbox="allow-scripts" width="100%" height="{_HEIGHT_PX}" style="border: 0"'
    return f'<p>{html.escape(headline)}</p>{frame} srcdoc="{html.escape(page)}"></iframe>'
