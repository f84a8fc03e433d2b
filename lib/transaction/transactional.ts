import type { DataSource } from "../data-source/data-source";
import { openDataSources } from "../data-source/registry";
import { InvalidConfigError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { checkTransactionOptions, type IsolationLevel, type TransactionOptions } from "./options";
import { ambientRunner } from "./scope";
import { runTransaction } from "./transaction";

export interface TransactionalOptions extends TransactionOptions {
  /** The `name` of the data source. Needed only where several are open. */
  connectionName?: string;
}

type Method = (this: any, ...args: any[]) => Promise<any>;

export interface TransactionalDecorator {
  <M extends Method>(target: object, key: string | symbol, descriptor: TypedPropertyDescriptor<M>): void;
  <M extends Method>(method: M, context: ClassMethodDecoratorContext): M;
}

/** Runs the method in a transaction, which every manager and repository call made inside it joins. */
export function Transactional(options: IsolationLevel | TransactionalOptions = {}): TransactionalDecorator {
  const { connectionName, ...rest }: TransactionalOptions =
    typeof options === "string" ? { isolationLevel: options } : options;
  const settled: TransactionOptions = { ...rest, propagation: rest.propagation ?? "REQUIRED" };
  checkTransactionOptions(settled);

  function wrap(method: Method | undefined): Method {
    if (typeof method !== "function")
      throw new InvalidConfigError("@Transactional can decorate only a method.");
    const wrapped = async function (this: unknown, ...args: unknown[]): Promise<unknown> {
      const dataSource = findDataSource(this, connectionName);
      const work = (): Promise<unknown> => method.apply(this, args);
      return await runTransaction(dataSource, ambientRunner(dataSource), work, settled, true);
    };
    copyMetadata(method, wrapped);
    return Object.defineProperty(wrapped, "name", { value: method.name });
  }

  return ((target: Method, key: unknown, descriptor?: TypedPropertyDescriptor<Method>) => {
    if (typeof key === "object") return wrap(target);
    const wrapped = wrap(descriptor?.value);
    descriptor!.value = wrapped;
    return undefined;
  }) as TransactionalDecorator;
}

/** NestJS keeps routes and guards as metadata of the method itself. */
function copyMetadata(from: Method, to: Method): void {
  const reflect = Reflect as Partial<{
    getOwnMetadataKeys(target: object): unknown[];
    getOwnMetadata(key: unknown, target: object): unknown;
    defineMetadata(key: unknown, value: unknown, target: object): void;
  }>;
  for (const key of reflect.getOwnMetadataKeys?.(from) ?? []) {
    reflect.defineMetadata?.(key, reflect.getOwnMetadata?.(key, from), to);
  }
}

function findDataSource(instance: unknown, name: string | undefined): DataSource {
  let candidates = [...openDataSources];
  if (name !== undefined) candidates = candidates.filter((one) => nameOf(one) === name);
  if (candidates.length > 1) candidates = narrow(candidates, (one) => uses(instance, one));
  if (candidates.length > 1) candidates = narrow(candidates, (one) => nameOf(one) === "default");
  if (candidates.length === 1) return candidates[0]!;
  if (candidates.length > 1) {
    throw new InvalidConfigError(
      '@Transactional found several data sources. Give each a "name", and choose one with "connectionName".',
    );
  }
  const which = name === undefined ? "" : ` named "${name}"`;
  throw new OrmError(`@Transactional found no initialized data source${which}.`, "ORM_NOT_CONNECTED");
}

function nameOf(dataSource: DataSource): string {
  return dataSource.options.name ?? "default";
}

function narrow(candidates: DataSource[], test: (dataSource: DataSource) => boolean): DataSource[] {
  return candidates.some(test) ? candidates.filter(test) : candidates;
}

/** Whether the instance is, or holds, the data source or one of its managers or repositories. */
function uses(instance: unknown, dataSource: DataSource): boolean {
  return [instance, ...Object.values(instance ?? {})].some((member) => {
    const manager: unknown = (member as { manager?: unknown } | null | undefined)?.manager ?? member;
    return typeof manager === "object" && manager !== null && Object.values(manager).includes(dataSource);
  });
}
