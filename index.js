try {
  module.exports = require("./dist/index.js");
} catch (cause) {
  if (cause.code !== "MODULE_NOT_FOUND" || !cause.message.includes("'./dist/index.js'")) throw cause;
  const advice =
    "Ironloom has not been built.\n" +
    "- After an install from git: install again without --ignore-scripts, with Rust on the PATH.\n" +
    '- In a checkout: run "npm run build".';
  throw Object.assign(new Error(advice, { cause }), { code: "ORM_ADDON_NOT_FOUND" });
}
