/** Lets one function serve as a legacy (`experimentalDecorators`) and as a standard decorator. */
// Applications count on the ORM to load it before their classes are defined.
import "reflect-metadata";
import type { PropertyArgs } from "../metadata/args";
import { defer, settle } from "../metadata/deferred";
import { InvalidEntityError } from "../metadata/errors";

export type EntityDecorator = ClassDecorator & ((target: Function, context: ClassDecoratorContext) => void);

export type MemberDecorator = PropertyDecorator &
  ((value: unknown, context: ClassMemberDecoratorContext) => void);

/** `recordedType` is the member's class, where the compiler has recorded it. */
type DeclareMember = (property: PropertyArgs, recordedType: Function | undefined) => void;

export function onClass(declare: (target: Function) => void): EntityDecorator {
  return (target: Function, context?: ClassDecoratorContext) => {
    if (context?.metadata) settle(target, context.metadata);
    declare(target);
  };
}

export function onMember(declare: DeclareMember): MemberDecorator {
  return (holder: unknown, key: string | symbol | ClassMemberDecoratorContext) => {
    if (typeof key !== "object") {
      const recordedType = Reflect.getMetadata("design:type", holder as object, key) as Function | undefined;
      // Whatever a legacy decorator returns is taken for a property descriptor.
      return void declare(
        { target: (holder as object).constructor, propertyName: key as string },
        recordedType,
      );
    }
    const propertyName = String(key.name);
    if (key.private || key.static) {
      throw new InvalidEntityError(
        `${propertyName} is private or static, so it cannot be a member of an entity.`,
      );
    }
    if (!key.metadata) {
      throw new InvalidEntityError(
        "Standard decorators need decorator metadata: TypeScript 5.2 or esbuild 0.21.",
      );
    }
    defer(key.metadata, (target) => declare({ target, propertyName }, undefined));
  };
}

/** `propertyName` is undefined on a class. */
export function onClassOrMember(
  declare: (target: Function, propertyName: string | undefined) => void,
): EntityDecorator & MemberDecorator {
  const forClass = onClass((target) => declare(target, undefined));
  const forMember = onMember(({ target, propertyName }) => declare(target as Function, propertyName));
  return (holder: unknown, key?: string | symbol | DecoratorContext) => {
    const isClass = key === undefined || (typeof key === "object" && key.kind === "class");
    Reflect.apply(isClass ? forClass : forMember, undefined, [holder, key]);
  };
}
