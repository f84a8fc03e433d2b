// Publishes the platform packages of npm/, then the main one. Takes a folder that holds every platform's engine.
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildLibrary, root, run } from "./steps.mjs";

const [engines, ...publishFlags] = process.argv.slice(2);
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

function publish(folder, manifest) {
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  run("npm", ["publish", "--ignore-scripts", ...publishFlags], { cwd: folder });
}

const main = manifestOf(root);
const { version } = main;
const platforms = readdirSync(join(root, "npm")).map((name) => join(root, "npm", name));

const missing = platforms
  .map((folder) => manifestOf(folder).main)
  .filter((file) => !existsSync(join(engines, file)));
if (missing.length > 0) throw new Error(`Nothing was published: ${engines} lacks ${missing.join(", ")}.`);

buildLibrary();

// They are listed only now, since npm cannot install from git a package whose dependencies are unpublished.
const optionalDependencies = {};
for (const folder of platforms) {
  const manifest = manifestOf(folder);
  copyFileSync(join(engines, manifest.main), join(folder, manifest.main));
  copyFileSync(join(root, "LICENSE"), join(folder, "LICENSE"));
  publish(folder, { ...manifest, version });
  optionalDependencies[manifest.name] = version;
}
publish(root, {
  ...main,
  files: main.files.filter((pattern) => !pattern.endsWith(".node")),
  optionalDependencies,
});
