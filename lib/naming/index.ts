export { DefaultNamingStrategy } from "./default-naming-strategy";
export type { NamingStrategyInterface } from "./naming-strategy";
export { SnakeNamingStrategy } from "./snake-naming-strategy";
