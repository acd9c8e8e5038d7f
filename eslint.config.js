import js from "@eslint/js";
import globals from "globals";

const WORKER = "book/live/page/worker.js";

export default [
  { ignores: [".*/", "_build/", "build/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-eval": "error", "no-implied-eval": "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["book/**/*.js"], ignores: [WORKER], languageOptions: { globals: globals.browser } },
  { files: [WORKER], languageOptions: { globals: globals.worker } },
];
