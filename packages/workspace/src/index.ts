export { ByText, keyOfText, remember } from './by-text.js';
export { type Clock, type Host, type NetworkRequest, type NetworkResponse, type ProcessEnvironment } from './host.js';
export { inLanes } from './in-lanes.js';
export {
  fileOf,
  filesOf,
  isPinned,
  placeBase,
  replaceFiles,
  sameFiles,
  SHA1_LENGTH,
  storedFiles,
  type BaseFile,
  type BaseFiles,
} from './layout/base-files.js';
export { templatesOf, type Base } from './layout/base.js';
export {
  changedCharts,
  CHART_LOCK,
  isGitFile,
  isVendored,
  lockedIn,
  parseChartLock,
  readChartLock,
  spellChartLock,
  type LockedChart,
} from './layout/chart-lock.js';
export type { Check, CheckHeaders, DeployerCheck } from './layout/checks.js';
export type { Cluster } from './layout/cluster.js';
export { findWorkspace } from './layout/find-workspace.js';
export { globLibrary, isGlob, matcher } from './layout/matcher.js';
export { addressOf, linksIn } from './layout/links.js';
export { meetsNeed, needsIn, replacedIn, type Need } from './layout/needs.js';
export { isEnvironmentName, PIPELINE } from './layout/pipeline.js';
export {
  GATE_NAMES,
  GRAVE_HAZARDS,
  HAZARDS,
  type Freeze,
  type GateName,
  type HazardKind,
  type Notice,
  type Verification,
} from './layout/release-rules.js';
export {
  describeMove,
  isKnownService,
  movedPath,
  readRenames,
  renamedTo,
  renamesOf,
  type Move,
  type Renames,
} from './layout/renames.js';
export type { Policy, Validator } from './layout/rules.js';
export { selectUnits, servicesFor } from './layout/select-units.js';
export { keysListedIn, kitsOf, layersOf, partsOf, unitsOf, type Layer, type Unit } from './layout/service.js';
export { parseDuration, readSettings, requireVersion, Settings } from './layout/settings.js';
export { allTermsOf } from './layout/terms.js';
export type { ToolRules } from './layout/tool-rules.js';
export { toolSettingsOf, type ChartName, type HelmSettings, type ToolSettings } from './layout/tool-settings.js';
export { templateFolder, templateUnits } from './layout/unit-folders.js';
export { updatesIn, type Update } from './layout/updates.js';
export { noFile, readValuesFile, type ValuesFile, type ValuesText } from './layout/values-file.js';
export { chainFrom, Environment, upstreamOf, Workspace } from './layout/workspace.js';
export type { Differences } from './tree/differences.js';
export { cachePlaceOf, type CachePlace } from './tree/cache-place.js';
export { toolAccessOf, type ToolAccess } from './tree/tool-access.js';
export { isWorthAskingGit, type Extent } from './layout/worth-asking.js';
export { lazily } from './lazily.js';
export { listOf } from './list-of.js';
export {
  copyOfKit,
  ENVIRONMENTS,
  inEnvironment,
  isArtifact,
  isKit,
  LAYERS,
  originalOf,
  parseKitCopy,
  pathOf,
  receivedPath,
  serviceOfFile,
  SHARED,
  staysInPlace,
  TEMPLATES,
  VALUES_ENDINGS,
  whereIs,
  type LayerName,
} from './paths.js';
export { CODES } from './problems/codes.js';
export { LIMITS, pastLimit } from './problems/limits.js';
export { nearest, suggest } from './problems/nearest.js';
export { EnvliftError, type Problem } from './problems/problem.js';
export {
  demoted,
  failedInPart,
  Problems,
  refusal,
  unlessRefused,
  unlessRefusedAsync,
  type Facts,
} from './problems/problems.js';
export { lineEnd, lineOf, lineStart, placeOf, type Source, type Span } from './problems/source.js';
export { orUnknown, Unknown } from './problems/unknown.js';
export { runProgram, spawner } from './programs/run-program.js';
export { makeScratch } from './programs/scratch.js';
export { MarkedRun, watch, WatchedRun } from './programs/watcher.js';
export { advance } from './progress.js';
export { HINT_OF_SECRET, isAboutSecret, isHarmless, isSecretName } from './secrets/secret-names.js';
export { parseReference, type SecretReference } from './secrets/secret-reference.js';
export { HIDDEN, maskText, maskUrls } from './secrets/secret-text.js';
export { judge, threeWay, twoWay, withPicks, type Difference, type Merged, type Sides } from './three-way.js';
export { attributeFiles } from './tree/attribute-files.js';
export { DiskStore, fileSystemError } from './tree/disk-store.js';
export { BOM, charsetOf, decode, toSource } from './tree/encoding.js';
export type { FileData } from './tree/file-data.js';
export { gitDirOf, mayBeMerging } from './tree/git-folder.js';
export { isLitter, LITTER_IN_LIST } from './tree/litter.js';
export { FOLDER_MODE, modeOf, ObjectIds, rawName } from './tree/object-ids.js';
export type { Trust } from './tree/place-ids.js';
export { readSource } from './tree/read-source.js';
export { renameFile } from './tree/rename-file.js';
export { editsOf, isWithin, joinPath, splitPath, type Edits, type Entry, type Store } from './tree/store.js';
export { Tree } from './tree/tree.js';
export { isOfVouchedFolders, VOUCHED_FOLDERS, type Vouched } from './tree/vouched-store.js';
export { draftNameOf, throughLink, writeEdits } from './tree/write-edits.js';
export { align, type Gap } from './values/align.js';
export { findItems } from './values/find-items.js';
export { hiddenBy } from './values/hidden-by.js';
export { JSON_NUMBER, spellJson, spellNumber } from './values/json-spelling.js';
export { parseJsonSyntax } from './values/json-syntax.js';
export {
  formatKeyPath,
  parseKeyPath,
  PathSet,
  requireKeyPath,
  startsWithPath,
  withinLimit,
  type KeyPath,
} from './values/key-path.js';
export { parseDocuments, parseForeign, parseValues } from './values/parse-values.js';
export {
  asBoolean,
  booleanValue,
  canonical,
  childOf,
  EMPTY_MAP,
  isCollection,
  isEmpty,
  isSecret,
  itemsAt,
  kindOf,
  mapValue,
  numberOf,
  placedList,
  placedMap,
  sameValue,
  scalarText,
  stringValue,
  textAt,
  textValue,
  toPlain,
  valueAt,
  valueOfJson,
  withValueAt,
  type Collection,
  type ListValue,
  type MapValue,
  type NumberValue,
  type Scalar,
  type StringValue,
  type Value,
} from './values/value.js';
export {
  doubleQuoted,
  isPrintable,
  literalBlock,
  LONGEST_KEY,
  spellAfterKey,
  spellBlock,
  spellFlow,
  spellLeaf,
  spellString,
  spellYaml,
  unicodeEscape,
} from './values/yaml-spelling.js';
export type { YamlNode, YamlScalar } from './values/yaml/yaml-node.js';
export { parseYamlSyntax, readYaml, yamlLibrary } from './values/yaml/yaml-syntax.js';
export { shellWord } from './shell-word.js';
