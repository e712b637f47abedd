export { EXPORTS, type Exported } from './exports/exports.js';
export { convertAll, type Subject } from './exports/target.js';
export { formatOf } from './files/format-of.js';
export {
  DOCUMENT_TEXTS,
  NOWHERE,
  refuseSecret,
  textOfSlot,
  type Format,
  type Literal,
  type Piece,
  type Slot,
} from './files/format.js';
export { flatten } from './files/properties.js';
export { VARIABLE_NAME, variablesOf, variableText } from './files/variables.js';
