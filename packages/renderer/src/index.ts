export { check, render, validate } from './commands.js';
export { compareFiles, textOf } from './compare/compare-files.js';
export { compareLines } from './compare/compare-lines.js';
export { showValue } from './compare/compare-values.js';
export { spellJson } from './formats/json-spelling.js';
export { spellAfterKey, spellBlock, spellFlow, spellString, spellYaml } from './formats/yaml-spelling.js';
export { renderEnvironment, type Rendering, type StaleArtifact } from './render-environment.js';
export { renderService, type Artifacts } from './render-service.js';
export type * from './results.js';
