export { ByText, remember } from './by-text.js';
export { checkContract } from './contract/check-contract.js';
export * from './check-layout.js';
export { checkoutStore } from './checkout-store.js';
export { CODES } from './codes.js';
export { contractOf, type Contract } from './contract/contract.js';
export { DiskStore, fileSystemError } from './disk-store.js';
export { decode, encodeLike, toSource } from './encoding.js';
export * from './environment.js';
export { exactNumber } from './exact-number.js';
export { findItems } from './find-items.js';
export { parseJsonSyntax } from './json-syntax.js';
export * from './key-path.js';
export { LIMITS, pastLimit } from './limits.js';
export { nearest, suggest } from './nearest.js';
export { parseDocuments, parseValues } from './parse-values.js';
export { isEnvironmentName, PIPELINE } from './pipeline.js';
export { EnvliftError, type Problem } from './problem.js';
export { Problems, refusal, type Facts } from './problems.js';
export { listOf, selectUnits, servicesFor } from './select-units.js';
export { layersOf, unitsOf, type Layer } from './service.js';
export { parseDuration, readSettings, requireVersion, Settings } from './settings.js';
export { referredTo, Shape, shapeAt } from './contract/shape.js';
export * from './source.js';
export * from './store.js';
export { isLitter, Tree } from './tree.js';
export * from './value.js';
export { findWorkspace, VALUES_ENDINGS, Workspace } from './workspace.js';
export { writeEdits } from './write-edits.js';
export type { YamlNode, YamlScalar } from './yaml/yaml-node.js';
export { parseYamlSyntax, readYaml, yamlLibrary } from './yaml/yaml-syntax.js';
export { lazily } from './lazily.js';
export * from './secret.js';
export { HINT_OF_SECRET, isHarmless } from './secrets/secret-names.js';
export { HIDDEN, maskText, maskUrls } from './secrets/secret-text.js';
export * from './secrets/secret-values.js';
export type { Policy, Validator } from './rules.js';
export { applySpec, withSpecDefaults } from './spec/apply-spec.js';
export { declaredFor } from './spec/parse-spec.js';
export { isSystemVariable } from './spec/system-variables.js';
export { readSource } from './read-source.js';
export { attributeFiles } from './attribute-files.js';
export { validateVariables, variablesIn } from './spec/validate-variables.js';
export {
  GATE_NAMES,
  type Check,
  type Freeze,
  type GateName,
  type Gates,
  type Notice,
  type Verification,
} from './release-rules.js';
export { HOLDS_DATA, HOLDS_NAMED_SCHEMAS } from './contract/schema-file.js';
