export { BaseEntity } from "./base-entity";
export { Repository } from "./repository";
export { TreeRepository } from "./tree-repository";
