// Whatever comes from a tape or a file reaches the page as text, never as markup.

export function find<T extends Element>(root: ParentNode, selector: string, type: new () => T): T {
  const found = root.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

export function part(root: ParentNode, selector: string): HTMLElement {
  return find(root, selector, HTMLElement);
}

/** A copy of one of the page's templates. */
export function copyOf(id: string): HTMLElement {
  const { content } = find(document, `template#${id}`, HTMLTemplateElement);
  return document.importNode(part(content, "*"), true);
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves the same text alone, which a screen reader would otherwise read out again. */
export function setText(root: ParentNode, selector: string, text: string): void {
  const target = part(root, selector);
  if (target.textContent !== text) target.textContent = text;
}

export function onClick(root: ParentNode, selector: string, act: () => unknown): HTMLElement {
  const target = part(root, selector);
  target.addEventListener("click", () => void act());
  return target;
}

/** Clears a canvas and fits it to its place on the screen. What is drawn is in CSS pixels. */
export function blank(canvas: HTMLCanvasElement): CanvasRenderingContext2D | undefined {
  const pen = canvas.getContext("2d");
  if (!pen || canvas.clientWidth === 0) return undefined;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  return pen;
}

export function styleOf(target: Element, property: string): string {
  return getComputedStyle(target).getPropertyValue(property);
}

/** Gives a function that asks for `draw` to run at the next frame. A hidden tab has no frames. */
export function oncePerFrame(draw: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}
