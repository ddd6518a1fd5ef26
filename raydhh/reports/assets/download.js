// The selection as CSV, cell for cell as storage/csv_export.py writes it.

/** As Python's `repr`. */
function floatText(value) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  if (Object.is(value, -0)) return "-0.0";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e16)) return value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

/** The columns of front.csv. Other designs add those of the journal, and one that says what each row is. */
function selectionText(state, separator) {
  const {selected: rows, frontSize} = state, hasOthers = rows.some(row => row >= frontSize);
  const asText = text => {
    const safe = state.formulaStarts.includes(text.replace(/^[' ]+/, "")[0]) ? `'${text}` : text;
    return /["\r\n]/.test(safe) || safe.includes(separator) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  const cellOf = column => {
    const levels = column.levels.map(asText), {values} = column;
    const text = {text: row => levels[values[row]], integer: row => state.textOf(column, row), float: row => floatText(values[row])}[column.kind];
    return row => column.isMissing(row) ? "" : text(row);
  };
  const columns = state.columns.slice(0, hasOthers ? undefined : state.frontColumns).map(column => [column.name, cellOf(column)]);
  if (hasOthers) columns.push(["(status)", row => state.groupName(state.groups[row]) + (row === state.baseline ? " (baseline)" : "")]);
  if (state.isCut) columns.push(["(design)", row => row < frontSize ? row + 1 : ""]);
  const lines = [columns.map(([name]) => asText(name)), ...rows.map(row => columns.map(([, cell]) => cell(row)))];
  return lines.map(cells => `${cells.join(separator)}\r\n`).join("");
}

class Download {
  constructor(state) {
    this.state = state;
    // A sandboxed frame, such as MLflow's, may block a download without telling the page.
    const isSandboxed = window !== parent && origin === "null";
    byId("download").onclick = () => isSandboxed ? this.offerCopy() : this.save();
    byId("save-anyway").onclick = () => this.save();
    byId("copy-csv").onclick = () => this.copy(",");
    byId("copy-cells").onclick = () => this.copy("\t");
    byId("close-export").onclick = () => byId("export").close();
  }

  drawRows() {
    const {selected, selectable} = this.state;
    byId("selected").textContent = `${selected.length.toLocaleString("en")} of ${selectable.length.toLocaleString("en")} selected`;
    byId("download").disabled = !selected.length;
  }

  save() {
    const href = URL.createObjectURL(new Blob(["\ufeff", selectionText(this.state, ",")], {type: "text/csv"}));
    element("a", {href, download: "selection.csv"}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  offerCopy() {
    byId("export-text").value = selectionText(this.state, ",");
    byId("copied").textContent = "";
    byId("export").showModal();
  }

  /** Such a frame has no `navigator.clipboard` either. */
  copy(separator) {
    const fill = event => {
      event.clipboardData.setData("text/plain", selectionText(this.state, separator));
      event.preventDefault();
    };
    byId("export-text").select();
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    byId("copied").textContent = isCopied ? `Copied ${counted(this.state.selected.length, "row")}.` : "Press Ctrl+C to copy the selected text.";
  }
}
