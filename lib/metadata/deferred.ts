/**
 * A standard decorator on a member is not told its class. What it declares waits in the class's decorator metadata
 * until the class is known: at its own decorator, or when an entity extends or embeds it.
 */

// Compilers hand decorators their metadata only if this symbol exists. The key is the one they fall back on.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata"));
const WAITING = Symbol.for("ironloom.waitingDeclarations");

type Declaration = (target: Function) => void;
type Metadata = { [WAITING]?: Declaration[] };

export function defer(metadata: Metadata, declaration: Declaration): void {
  // A subclass's metadata inherits from its parent's.
  if (!Object.hasOwn(metadata, WAITING)) metadata[WAITING] = [];
  metadata[WAITING]!.push(declaration);
}

/** Makes the declarations that wait for `target`. While the class is being decorated, pass its metadata. */
export function settle(target: Function, metadata = ownMetadata(target)): void {
  if (!metadata || !Object.hasOwn(metadata, WAITING)) return;
  for (const declaration of metadata[WAITING]!.splice(0)) declaration(target);
}

function ownMetadata(target: Function): Metadata | undefined {
  return Object.hasOwn(target, METADATA) ? (Reflect.get(target, METADATA) as Metadata) : undefined;
}
