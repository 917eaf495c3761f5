"""The inserts: find, add, reorder, bypass and set them while the rack plays."""

import threading
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem

from embouchure.catalogue import list_plugins
from embouchure.errors import EmbouchureError
from embouchure.gui import theme
from embouchure.gui.controls import ControlList
from embouchure.gui.parts import attempt, button, column, row
from embouchure.gui.views.base import View
from embouchure.host.scope import Scope
from embouchure.host.session import Session
from embouchure.plugins.description import FORMATS, Plugin
from embouchure.rack.insert_parameters import controls_with_bypass
from embouchure.rack.preset import PLACES, Insert

_DATA = Qt.ItemDataRole.UserRole


class RackView(View):
    title = "Rack"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._plugins: list[Plugin] | None = None
        self._finder: threading.Thread | None = None
        self._state = "Trying the plugins…"
        self._listed: object = None
        self._chained: object = None
        self.search = QLineEdit(placeholderText="Search plugins", clearButtonEnabled=True)
        self.search.setAccessibleName("Search plugins")
        self.found, self.chain = (
            theme.named(QListWidget(), "Plugins"),
            theme.named(QListWidget(), "Inserts"),
        )
        for listing in (self.found, self.chain):
            listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            listing.setMinimumWidth(60)
        self.found.itemDoubleClicked.connect(lambda: self._add("output"))
        self.chain.itemChanged.connect(self._switched)
        self.note, self.details = (
            theme.label(style="dim", wrap=True),
            theme.label(style="dim", wrap=True),
        )
        self.controls = ControlList(session)
        self.add_input = button("To input", "Before the observer.", lambda: self._add("input"))
        self.add_output = button(
            "To output", "After the loudspeaker, in stereo.", lambda: self._add("output")
        )
        self.up = button("▲", "Earlier.", lambda: self._edit(lambda insert: self._move(insert, -1)))
        self.down = button("▼", "Later.", lambda: self._edit(lambda insert: self._move(insert, 1)))
        self.remove = button(
            "Remove", "Take it out.", lambda: self._edit(lambda i: session.remove_insert(i.name))
        )
        self.restart = button(
            "Restart",
            "Start it again, as after a crash.",
            lambda: self._edit(lambda insert: session.restart_insert(insert.name)),
        )
        layout = row(
            column(
                theme.label("Plugins", "heading"),
                self.search,
                self.found,
                self.note,
                row(self.add_input, self.add_output),
            ),
            column(
                theme.label("Inserts (untick to bypass)", "heading"),
                self.chain,
                row(self.up, self.down),
                row(self.restart, self.remove),
            ),
            column(theme.label("Controls", "heading"), self.details, self.controls),
            margin=8,
        )
        for index, share in enumerate((7, 7, 9)):
            layout.setStretch(index, share)
        self.setLayout(layout)

    def refresh(self, scope: Scope) -> None:
        if not self._finder:
            self._finder = threading.Thread(target=self._find, daemon=True)
            self._finder.start()
        self.note.setText(self._state)
        self._list_plugins()
        self._list_chain()
        insert, rack = self._selected(), self.session.rack
        unit = rack.units.get(f"inserts.{insert.name}") if insert else None
        if insert and (text := self.session.stopped_inserts.get(insert.name, "")):
            unit = None
        elif unit:
            text = unit.kind.summary + (
                f" (latency {unit.kernel.latency} samples)" if unit.kernel.latency else ""
            )
        else:
            text = "Add a plugin, or select an insert."
        self.details.setText(text)
        parameters = controls_with_bypass(unit.kind) if unit else ()
        self.controls.show_parameters(replace(p, key=unit.key(p)) for p in parameters if unit)
        self.controls.refresh()
        for editor in (self.up, self.down, self.restart, self.remove):
            editor.setEnabled(bool(insert))

    def _find(self) -> None:
        def progress(share: float) -> None:
            self._state = f"Trying the plugins… {share:.0%}"

        try:
            self._plugins = list_plugins(progress=progress)
            self._state = f"{sum(plugin.usable for plugin in self._plugins)} usable"
        except EmbouchureError as error:
            self._state = str(error)

    def _list_plugins(self) -> None:
        if self._plugins and self._listed != self.search.text():
            self._listed = self.search.text()
            self.found.clear()
            for plugin in self._plugins:
                if plugin.matches(self.search.text()):
                    kind = f" ({plugin.format.upper()})" * (plugin.format in FORMATS)
                    reason = f": {plugin.reason}" * bool(plugin.reason)
                    item = QListWidgetItem(plugin.name + kind + reason)
                    item.setData(_DATA, plugin.uri)
                    theme.explain(item, f"{plugin.category}. {plugin.uri} {plugin.reason}")
                    if not plugin.usable:
                        item.setForeground(QColor(theme.NOISE))
                    self.found.addItem(item)
            self.found.setCurrentRow(0)

    def _list_chain(self, select: str = "") -> None:
        inserts, missing = self._ordered(), self.session.stopped_inserts
        state = [(i.name, i.place, i.bypass, i.name in missing) for i in inserts]
        if state == self._chained and not select:
            return
        self._chained, chosen = state, self._selected()
        with QSignalBlocker(self.chain):
            self.chain.clear()
            for name, place, bypass, absent in state:
                item = QListWidgetItem(f"{place}: {name}" + " (stopped)" * absent)
                item.setData(_DATA, name)
                item.setCheckState(Qt.CheckState.Unchecked if bypass else Qt.CheckState.Checked)
                self.chain.addItem(item)
                if name == (select or (chosen and chosen.name)):
                    self.chain.setCurrentItem(item)

    def _ordered(self) -> list[Insert]:
        return sorted(
            self.session.rack.preset.inserts, key=lambda insert: PLACES.index(insert.place)
        )

    def _selected(self) -> Insert | None:
        item = self.chain.currentItem()
        return next(
            (i for i in self.session.rack.preset.inserts if item and i.name == item.data(_DATA)),
            None,
        )

    def _add(self, place: str) -> None:
        if item := self.found.currentItem():
            attempt(
                self.session,
                lambda: self._list_chain(self.session.add_insert(item.data(_DATA), place)),
            )

    def _edit(self, action: Callable[[Insert], object]) -> None:
        if insert := self._selected():
            attempt(self.session, lambda: action(insert))
            self.refresh(self.session.scope())

    def _move(self, insert: Insert, step: int) -> None:
        """Past the end of its place, an insert crosses to the other."""
        inserts = self.session.rack.preset.inserts
        peers = [index for index, other in enumerate(inserts) if other.place == insert.place]
        target = peers.index(inserts.index(insert)) + step
        if 0 <= target < len(peers):
            self.session.move_insert(insert.name, peers[target])
        elif insert.place != PLACES[step > 0]:
            self.session.move_insert(insert.name, 0 if step > 0 else len(inserts), PLACES[step > 0])

    def _switched(self, item: QListWidgetItem) -> None:
        bypass = item.checkState() != Qt.CheckState.Checked
        attempt(self.session, lambda: self.session.bypass_insert(item.data(_DATA), bypass))
