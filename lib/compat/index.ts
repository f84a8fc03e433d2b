export { DateUtils } from "./date-utils";
export { FindOptionsUtils } from "./find-options-utils";
export { InstanceChecker } from "./instance-checker";
