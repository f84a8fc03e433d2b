import { defineConfig } from "rolldown";
import manifest from "./package.json" with { type: "json" };

// Node takes longer to find and open some 270 modules than to run them, so the package ships them joined.
// The entries replace those that tsc wrote, beside their declarations.
export default defineConfig({
  input: {
    index: "lib/index.ts",
    "querier/index": "lib/querier/index.ts",
    "cli/main": "lib/cli/main.ts",
    "compat/deep-imports": "lib/compat/deep-imports.ts",
  },
  platform: "node",
  transform: { target: "node20" },
  external: Object.keys(manifest.dependencies),
  output: {
    dir: "dist",
    // Two folders below the root, where the addon loader expects to be.
    chunkFileNames: "chunks/shared.js",
    format: "cjs",
    esModule: true,
    // An error takes its name from its class.
    keepNames: true,
    comments: false,
  },
});
