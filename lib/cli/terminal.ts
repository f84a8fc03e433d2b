const CODES = { red: 31, green: 32, yellow: 33, dim: 2 };

export function paint(
  style: keyof typeof CODES,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return stream.isTTY && stream.hasColors() ? `\u001B[${CODES[style]}m${text}\u001B[0m` : text;
}

export function complain(message: string): void {
  console.error(`${paint("red", "error:", process.stderr)} ${message}`);
}

export function warn(message: string): void {
  console.error(`${paint("yellow", "warning:", process.stderr)} ${message}`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}
