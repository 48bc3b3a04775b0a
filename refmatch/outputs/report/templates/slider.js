const panel = document.querySelector(".slider");
const slider = panel.querySelector("input");
const readouts = panel.querySelectorAll(".readout");

function show() {
  const stop = slider.valueAsNumber;
  readouts.forEach((readout, index) => { readout.hidden = index !== stop; });
  slider.setAttribute("aria-valuetext", readouts[stop].dataset.spoken);
  for (const cursor of document.querySelectorAll(".cursor")) {
    const [x, y] = cursor.dataset.stops.split(" ")[stop].split(",");
    cursor.setAttribute("transform", `translate(${x})`);
    cursor.querySelector("circle").setAttribute("cy", y);
  }
}

slider.addEventListener("input", show);
panel.querySelector("button").addEventListener("click", () => {
  slider.value = slider.defaultValue;
  show();
});
show();
panel.hidden = false;
