// Step through the snapshots of a run.
{
  const { spaces, runs } = JSON.parse(byId("replay-data").textContent);
  const [chooser, button, slider, readout] = ["run", "play", "snapshot", "readout"].map(byId);
  const panels = [...document.querySelectorAll("#replay .space")];
  const charts = panels.map((panel, side) => new Chart(panel, spaces[side]));
  let timer = null;

  function draw() {
    const run = runs[chooser.selectedIndex];
    slider.max = run.frames.length - 1;
    const frame = run.frames[slider.valueAsNumber];
    charts.forEach((chart, side) => chart.draw([{ rows: frame.points[side], colour: run.colour }]));
    readout.textContent = [
      `${frame.evaluations.toLocaleString("en")} evaluations`,
      `${frame.solutions} solutions`,
      ...Object.entries(frame.scores).map((score) => score.join(" ")),
    ].join(" · ");
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function play() {
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = "Pause";
    draw();
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      address.save();
      if (slider.value === slider.max) stop();
    }, 350);
  }

  for (const run of runs) chooser.add(new Option(run.name, run.name));
  const lastOfAll = Math.max(...runs.map(({ frames }) => frames.length - 1));
  slider.max = lastOfAll;
  slider.value = lastOfAll;
  address.keep("run", chooser);
  address.keep("snapshot", slider);
  for (const control of [chooser, slider]) control.addEventListener("input", draw);
  button.addEventListener("click", () => (timer === null ? play() : stop()));
  address.onRestore(draw);
}
