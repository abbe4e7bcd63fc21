import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["web/**"], languageOptions: { globals: globals.browser, sourceType: "script" } },
  { files: ["web/board/**"], languageOptions: { sourceType: "module" } },
  // A browser test also holds functions that run in the page.
  { files: ["tests/**", ".ci/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
