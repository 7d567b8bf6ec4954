// Times what a reader does first, each step up to its new layout, and leaves the milliseconds in the title.
addEventListener("load", () => {
  const filter = /** @type {HTMLInputElement} */ (document.querySelector("#filter"));
  const byName = /** @type {HTMLElement} */ (document.querySelector("thead button"));
  const steps = [
    () => {},
    () => byName.click(),
    () => {
      filter.value = "7";
      filter.dispatchEvent(new Event("input"));
    },
  ];
  let last = 0;
  const took = steps.map((step) => {
    step();
    document.body.getBoundingClientRect();
    const before = last;
    last = performance.now();
    return (last - before).toFixed(0);
  });
  document.title = `took ${took.join(" ")}`;
});
