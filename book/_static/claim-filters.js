// Gives the scoreboard's table a search and a menu for each data attribute of its rows.
(() => {
  const LABELS = { section: "step" };

  // NFKC lets "R0" find "R₀".
  const folded = (words) => words.normalize("NFKC").replaceAll("−", "-").toLowerCase();

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function addField(form, name, tag) {
    const field = add(form, "div");
    const id = `claim-${name}`;
    add(field, "label", { textContent: LABELS[name] ?? name, htmlFor: id });
    return add(field, tag, { id, name });
  }

  function readRow(mark) {
    const element = mark.closest("tr");
    const entries = Object.entries(mark.dataset).map(([k, v]) => [k, decodeURIComponent(v)]);
    const values = Object.fromEntries(entries);
    const words = folded([element.textContent, ...Object.values(values)].join(" "));
    return { element, values, words };
  }

  function addFilters(table) {
    const rows = [...table.querySelectorAll("span.claim")].map(readRow);
    const form = Object.assign(document.createElement("form"), { className: "claim-filters" });
    form.setAttribute("role", "search");
    const search = Object.assign(addField(form, "search", "input"), { type: "search" });
    const menus = Object.keys(rows[0].values).map((name) => {
      const menu = addField(form, name, "select");
      const choices = new Set(rows.map((row) => row.values[name]).filter(Boolean));
      menu.append(new Option("all", ""), ...[...choices].map((choice) => new Option(choice)));
      return menu;
    });
    const clear = add(form, "button", { type: "button", textContent: "Clear" });
    const count = add(form, "p");
    count.setAttribute("role", "status");

    function update() {
      const wanted = folded(search.value).split(/\s+/);
      for (const { element, values, words } of rows) {
        const isChosen = menus.every((menu) => !menu.value || menu.value === values[menu.name]);
        element.hidden = !(isChosen && wanted.every((word) => words.includes(word)));
      }
      const shown = rows.filter((row) => !row.element.hidden).length;
      count.textContent = `Showing ${shown} of ${rows.length} claims.`;
    }

    form.addEventListener("input", update);
    form.addEventListener("submit", (event) => event.preventDefault());
    clear.addEventListener("click", () => {
      form.reset();
      update();
    });
    table.closest(".cell_output").before(form);
    update();
  }

  document.addEventListener("DOMContentLoaded", () => {
    const table = document.querySelector("article td > p > span.claim")?.closest("table");
    if (table) addFilters(table);
  });
})();
