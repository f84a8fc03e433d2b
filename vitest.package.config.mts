import { defineConfig } from "vitest/config";
import base from "./vitest.config.mts";

// The tests that install the package as users do. They need the npm registry.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["__test__/package/installed/*.test.ts"],
    exclude: [],
    globalSetup: ["__test__/support/global-setup.ts", "__test__/package/installed/install.ts"],
    testTimeout: 600_000,
  },
});
