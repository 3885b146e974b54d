// Keep the state of the page's controls in its address, after the #. So it outlasts Back and
// Reload, and can be sent to someone who has the report.

const byId = (id) => document.getElementById(id);

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Address {
  // Browsers refuse a page that rewrites its address much more often.
  static PAUSE_MS = 350;
  controls = new Map();
  drawings = [];

  static read(control) {
    return control.type === "checkbox" ? String(control.checked) : control.value;
  }

  static write(control, value) {
    if (control.type === "checkbox") control.checked = value === "true";
    else control.value = value;
  }

  // The control's present value is its default, which the address leaves out.
  keep(key, control) {
    control.setAttribute("autocomplete", "off"); // Or Back restores it without a new drawing.
    control.addEventListener("input", () => this.save());
    this.controls.set(key, { control, initial: Address.read(control) });
    return control;
  }

  onRestore(draw) {
    this.drawings.push(draw);
  }

  save() {
    this.timer ??= setTimeout(() => this.saveNow(), Address.PAUSE_MS);
  }

  saveNow() {
    this.cancelSave();
    if (location.hash !== this.hash) return; // It was just edited, and is about to be restored.
    const changed = [...this.controls]
      .filter(([, { control, initial }]) => Address.read(control) !== initial)
      .map(([key, { control }]) => [key, Address.read(control)]);
    history.replaceState(null, "", `#${new URLSearchParams(changed)}`);
    this.hash = location.hash;
  }

  cancelSave() {
    clearTimeout(this.timer);
    this.timer = null;
  }

  // Set each control as the address says, and give the part of the page that the address is about.
  restore() {
    this.cancelSave();
    this.hash = location.hash;
    for (const { control, initial } of this.controls.values()) Address.write(control, initial);
    const [restored, ignored] = [[], []];
    for (const [key, value] of new URLSearchParams(location.hash.slice(1))) {
      if (!value) continue; // A plain link to a section.
      const { control, initial } = this.controls.get(key) ?? {};
      if (control) Address.write(control, value);
      if (control && Address.read(control) === value) {
        restored.push(control);
        control.closest("details")?.setAttribute("open", "");
      } else {
        ignored.push(`${key}=${value}`);
        if (control) Address.write(control, initial);
      }
    }
    byId("ignored").hidden = !ignored.length;
    byId("ignored").textContent = `Ignored in the address, as it does not fit this page: ${ignored.join(", ")}.`;
    for (const draw of this.drawings) draw();
    return ignored.length ? byId("ignored") : restored[0]?.closest("section");
  }

  // Call this once all controls are kept.
  start() {
    const place = this.restore();
    if (performance.getEntriesByType("navigation")[0]?.type === "navigate") place?.scrollIntoView();
    addEventListener("hashchange", () => this.restore());
    addEventListener("beforeunload", () => this.timer && this.saveNow());
  }
}

const address = new Address();
