"""Every HTML page is made through this module, so that no name in one can become markup."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from refmatch.common.wording import counted


def templates_of(package: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"counted": counted, "number": "{:,}".format}
    return templates
