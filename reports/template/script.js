"use strict";
// The report reads without this script. It adds the sliders and the filters.

function addSlider(history) {
  const controls = history.querySelector(".controls");
  if (!controls) return;
  const slider = controls.querySelector("input");
  const frames = [...history.querySelectorAll("figure")];
  const show = (number) => {
    slider.value = number;
    const current = frames[slider.valueAsNumber - 1];
    for (const frame of frames) frame.classList.toggle("current", frame === current);
    slider.setAttribute("aria-valuetext", `${current.textContent.trim()}: ${current.querySelector("img").alt}`);
  };
  slider.addEventListener("input", () => show(slider.value));
  for (const button of controls.querySelectorAll("button")) {
    button.addEventListener("click", () => show(slider.valueAsNumber + Number(button.dataset.step)));
  }
  // The slider has these keys by itself; this gives them to the buttons and the picture.
  history.tabIndex = -1;
  history.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.target === slider || event.altKey || event.metaKey) return;
    event.preventDefault();
    show(slider.valueAsNumber + step);
  });
  show(1);
  history.classList.add("sliding");
  controls.hidden = false;
}

function addFilter(list) {
  const search = list.querySelector("[type=search]");
  const onlyFlagged = list.querySelector("[type=checkbox]");
  const rows = [...list.querySelectorAll("tbody tr:not(.gap)")];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  const apply = () => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    rows.forEach((row, index) => {
      const matches = words.every((word) => texts[index].includes(word));
      row.hidden = !matches || (onlyFlagged.checked && !row.classList.contains("flagged"));
    });
    list.classList.toggle("filtered", words.length > 0 || onlyFlagged.checked);
    list.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  };
  list.addEventListener("input", apply);
  // A finding must reach its transaction even if the filter hides it.
  list.closest("article").addEventListener("click", (event) => {
    const link = event.target.closest(".instances a");
    if (!link || !document.getElementById(link.hash.slice(1)).hidden) return;
    search.value = "";
    onlyFlagged.checked = false;
    apply();
  });
  apply();
  list.querySelector(".controls").hidden = false;
}

document.querySelectorAll(".history").forEach(addSlider);
document.querySelectorAll(".transactions").forEach(addFilter);
