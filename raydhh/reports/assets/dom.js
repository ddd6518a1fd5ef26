// Building elements. Text always goes in as text, never as markup.

const byId = id => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(child => child || child === 0));
  return made;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const range = count => Array.from({length: count}, (_, index) => index);
const swatch = colour => element("span", {className: "swatch", style: `background: ${colour}`});

const tip = document.body.appendChild(element("div", {id: "tip", hidden: true}));

/** Lines of text beside the pointer; without any, the tip is hidden. */
function showTip(event, lines) {
  tip.hidden = !lines;
  if (!lines) return;
  tip.replaceChildren(...lines.map(line => element("div", {}, line)));
  const left = event.clientX + 14, top = event.clientY + 14;
  tip.style.left = `${Math.max(0, left + tip.offsetWidth < innerWidth ? left : left - 28 - tip.offsetWidth)}px`;
  tip.style.top = `${Math.max(0, top + tip.offsetHeight < innerHeight ? top : top - 28 - tip.offsetHeight)}px`;
}

function pointerIn(target, event) {
  const box = target.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** `start(from)` returns the function to call with each later position. A press that hardly moves is a click. */
function onDrag(target, {start, end, click}) {
  target.addEventListener("pointerdown", down => {
    if (down.button) return;
    const from = pointerIn(target, down), gesture = new AbortController(), options = {signal: gesture.signal};
    let move = null;
    target.setPointerCapture(down.pointerId);
    target.addEventListener("pointermove", event => {
      const to = pointerIn(target, event);
      if (!move && Math.hypot(to[0] - from[0], to[1] - from[1]) > 4) move = start(from);
      move?.(to);
    }, options);
    for (const type of ["pointerup", "pointercancel"])
      target.addEventListener(type, () => {
        gesture.abort();
        if (move) end?.();
        else if (type === "pointerup") click(from);
      }, options);
  });
}

/** Calls `draw` whenever the element's width changes, as when a hidden frame is shown. */
function onResize(target, draw) {
  let width = target.clientWidth;
  new ResizeObserver(() => {
    if (width === target.clientWidth) return;
    width = target.clientWidth;
    requestAnimationFrame(draw);
  }).observe(target);
}
