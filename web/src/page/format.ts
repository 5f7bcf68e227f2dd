// Numbers as people read them.

export function clock(seconds: number): string {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function address(value: number): string {
  return `$${(value & 0xffff).toString(16).toUpperCase().padStart(4, "0")}`;
}

export function count(howMany: number, thing: string): string {
  return `${howMany.toLocaleString("en")} ${thing}${howMany === 1 ? "" : "s"}`;
}

/** The library's messages begin in lower case and have no full stop. */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}
