import { getMetadataArgsStorage } from "../metadata/args-storage";
import type { EventListenerType } from "../metadata/types";
import { type EntityDecorator, type MemberDecorator, onClass, onMember } from "./decorator";

type Listener = () => MemberDecorator;

function listener(type: EventListenerType): Listener {
  return () => onMember((property) => getMetadataArgsStorage().entityListeners.push({ ...property, type }));
}

export const AfterLoad: Listener = listener("after-load");
export const BeforeInsert: Listener = listener("before-insert");
export const AfterInsert: Listener = listener("after-insert");
export const BeforeUpdate: Listener = listener("before-update");
export const AfterUpdate: Listener = listener("after-update");
export const BeforeRemove: Listener = listener("before-remove");
export const AfterRemove: Listener = listener("after-remove");
export const BeforeSoftRemove: Listener = listener("before-soft-remove");
export const AfterSoftRemove: Listener = listener("after-soft-remove");
export const BeforeRecover: Listener = listener("before-recover");
export const AfterRecover: Listener = listener("after-recover");

/** Marks a class that a data source makes an instance of when it is listed under `subscribers`. */
export function EventSubscriber(): EntityDecorator {
  return onClass((target) => getMetadataArgsStorage().entitySubscribers.push({ target }));
}
