import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const dist = fileURLToPath(new URL("dist/", import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^ironloom$/, replacement: `${dist}index.js` },
      { find: /^ironloom\/querier$/, replacement: `${dist}querier/index.js` },
    ],
  },
  test: {
    include: ["__test__/**/*.test.ts"],
    exclude: ["__test__/package/{fixtures,installed}/**"],
    globalSetup: "__test__/support/global-setup.ts",
    // Node loads the built package itself, as it does for users.
    server: { deps: { external: [/\/dist\/.*\.js$/] } },
    // A file for one database has no tests when IRONLOOM_DATABASES leaves that one out.
    passWithNoTests: true,
    cache: false,
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
