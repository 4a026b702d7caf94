"""A Sphinx directive that prints our spelling of each peer's null model, as the error messages give it."""

from sphinx.util.docutils import SphinxDirective

from fixedmargins.nulls._registry import SPELLINGS


def row(spelling):
    names = ", ".join(f"``{name}``" for name in spelling.names.split())
    remark = f", {spelling.remark}" if spelling.remark else ""
    return f"   * - {names}\n     - ``{spelling.arguments}``{remark}\n"


class PeerNames(SphinxDirective):
    def run(self):
        header = ".. list-table::\n   :header-rows: 1\n\n   * - Their name\n     - Ours\n"
        return self.parse_text_to_nodes(header + "".join(map(row, SPELLINGS)))


def setup(app):
    app.add_directive("peer-names", PeerNames)
