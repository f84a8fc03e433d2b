export type { TenantId, TenantStrategy } from "./context";
