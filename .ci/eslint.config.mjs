import js from "@eslint/js";
import globals from "globals";

// The page's scripts are joined into one, so each file states the names that it shares.
export default [
  js.configs.recommended,
  { languageOptions: { sourceType: "script", globals: globals.browser } },
];
