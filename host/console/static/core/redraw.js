// Any change of state asks for a redraw; several in one frame give one.

let draw = () => {};
let due = false;

export function drawWith(view) {
  draw = view;
  redraw();
}

export function redraw() {
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    draw();
  });
}
