// Runs the benchmark on whatever build is in place. It is compiled first, so that no loader weighs on the figures.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const ownPackage = {
  name: "ironloom",
  setup({ onResolve }) {
    onResolve({ filter: /^ironloom/ }, ({ path }) => ({
      path: `${path.replace("ironloom", "../../dist")}/index.js`,
      external: true,
    }));
  },
};

await build({
  absWorkingDir: fileURLToPath(new URL(".", import.meta.url)),
  entryPoints: ["main.ts", "worker.ts"],
  outdir: "dist",
  bundle: true,
  platform: "node",
  packages: "external",
  supported: { "dynamic-import": false },
  plugins: [ownPackage],
});

await import("./dist/main.js");
