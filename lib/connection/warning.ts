const warned = new Set<string>();

/** Tells, once in a process, of an option that has no effect. */
export function warnOfOption(message: string): void {
  if (!warned.has(message)) process.emitWarning(message, { code: "ORM_OPTION_WITHOUT_EFFECT" });
  warned.add(message);
}
